"""The name under which the broker keeps states for this dashboard while it is closed."""

import logging
import re
import secrets
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from stresswave.files import write_atomically

_FILE_NAME = "broker-session"
_FORM = re.compile(rb"1 ([0-9a-f]{12})\n")
"""The format's version, and the random part of the name."""

_log = logging.getLogger(__name__)


@contextmanager
def lasting_session(data_dir: Path) -> Iterator[str | None]:
    """None for a second dashboard on the same folder, since a broker lets only one client hold a name."""
    with ExitStack() as stack:
        name = None
        try:
            data_dir.mkdir(mode=0o700, parents=True, exist_ok=True)
            stack.enter_context(FileLock(data_dir / "locks" / _FILE_NAME, timeout=0))
            name = f"stresswave-dashboard-{_random_part(data_dir / _FILE_NAME)}"
        except Timeout:
            pass
        except OSError as error:
            _log.warning("States sent while the dashboard is closed will be missed. %s", error)
        yield name


def _random_part(path: Path) -> str:
    with suppress(FileNotFoundError):
        if found := _FORM.fullmatch(path.read_bytes()):
            return found[1].decode()
        _log.warning("%s is damaged, so states sent while the dashboard was closed are missed.", path)
    part = secrets.token_hex(6)
    write_atomically(path, f"1 {part}\n".encode(), private=True)
    return part

"""Which device this process is, which run of it, and the folder that is its alone."""

import logging
import secrets
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path

from stresswave.errors import StresswaveError
from stresswave.files import make_folder
from stresswave.mqtt.spool import uptime

_HAND_OVER_S = 5.0
_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Run:
    """One start of the process. Commands expire on its clock, which never jumps."""

    device: str
    id: str = field(default_factory=lambda: secrets.token_hex(4))
    started: float = field(default_factory=uptime)

    def uptime_s(self) -> float:
        return uptime() - self.started


def device_dir(state_dir: Path, device: str) -> Path:
    """Holds the device's queue, its deployed models and its wearers' baselines."""
    return state_dir / "devices" / device


@contextmanager
def sole_use(folder: Path) -> Iterator[str | None]:
    """Keep a second process from the folder. The kernel lets go when this one ends, however it does.

    Gives a sentence if the folder cannot be written, which must not stop the monitoring.
    """
    problem = None
    with ExitStack() as stack:
        try:
            make_folder(folder, 0o700)
            file = stack.enter_context((folder / "lock").open("ab"))
        except OSError as error:
            problem = (
                f"Cannot write to {folder} ({error.strerror}), so nothing is kept over a restart. "
                "Check the disk and --state-dir, then restart."
            )
            _log.warning("%s", problem)
            with suppress(OSError):
                _wait_for_lock(stack.enter_context((folder / "lock").open("rb")).fileno(), folder)
        else:
            _wait_for_lock(file.fileno(), folder)
        yield problem


def _wait_for_lock(descriptor: int, folder: Path) -> None:
    give_up_at = time.monotonic() + _HAND_OVER_S
    while not _lock(descriptor):
        if time.monotonic() > give_up_at:
            raise StresswaveError(
                f"Another `stresswave run` is publishing as {folder.name}, from {folder}. "
                "Stop it, or give this one another --device-id."
            )
        time.sleep(0.1)


def _lock(descriptor: int) -> bool:
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        return False
    return True

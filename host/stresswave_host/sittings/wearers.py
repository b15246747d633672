"""Where a wearer's sittings and models are kept on the host."""

import re
import shutil
import unicodedata
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from stresswave.control.wearers import check_wearer_name, wearer_id, wearer_key
from stresswave.errors import InputError, StresswaveError
from stresswave_host.history.store import History
from stresswave_host.sittings.journal import FILE_NAME, Journal, load_journal

_CLAIM_WAIT_S = 2.0


class Wearer:
    """One person's folder. Its name is made from theirs, and is safe whatever theirs holds."""

    def __init__(self, data_dir: Path, name: str) -> None:
        self.name, self.data_dir = check_wearer_name(name), data_dir
        key = wearer_key(name)
        letters = unicodedata.normalize("NFKD", key).encode("ascii", "ignore").decode()
        stem = re.sub(r"[^a-z0-9]+", "-", letters)[:24].strip("-") or "wearer"
        self._digest = wearer_id(name)
        self.folder = data_dir / "wearers" / f"{stem}-{self._digest}"

    def sitting_folder(self, sitting_id: str) -> Path:
        return self.folder / "sittings" / sitting_id

    def model_path(self, model_id: str) -> Path:
        return self.folder / "models" / f"{model_id}.swm"

    def model_ids(self) -> list[str]:
        """Oldest first."""
        paths = sorted(self.folder.glob("models/*.swm"), key=lambda path: path.stat().st_mtime)
        return [path.stem for path in paths]

    def journals(self, on_problem: Callable[[str], object] | None = None) -> list[Journal]:
        """Oldest first. One that cannot be read raises, or is left out and told to `on_problem`."""
        found = []
        for path in sorted(self.folder.glob(f"sittings/*/{FILE_NAME}")):
            try:
                found.append(load_journal(path.parent))
            except (InputError, OSError) as error:
                if on_problem is None:
                    raise
                on_problem(f"A sitting is left out. {error}")
        return found

    def discard_sitting(self, sitting_id: str) -> None:
        """Remove a sitting that holds nothing, and the wearer's folder if it was their only one."""
        shutil.rmtree(folder := self.sitting_folder(sitting_id))
        with suppress(OSError):
            folder.parent.rmdir()
            self.folder.rmdir()

    @contextmanager
    def claimed(self) -> Iterator[None]:
        """Keeps recording, retraining and deleting apart, across processes. A crash releases it."""
        self.data_dir.mkdir(mode=0o700, parents=True, exist_ok=True)
        lock = FileLock(self.data_dir / "locks" / self._digest, thread_local=False)
        try:
            lock.acquire(timeout=_CLAIM_WAIT_S)
        except Timeout:
            raise InputError(f"{self.name} is being recorded or retrained. Let that end first.") from None
        try:
            yield
        finally:
            lock.release()


def recorded_wearers(data_dir: Path) -> list[str]:
    """The names of those who have a sitting that can be read."""
    names: dict[Path, str] = {}
    for path in sorted(data_dir.glob(f"wearers/*/sittings/*/{FILE_NAME}")):
        if path.parents[2] not in names:
            with suppress(InputError, OSError):
                names[path.parents[2]] = check_wearer_name(load_journal(path.parent).wearer)
    return list(names.values())


def find_journal(data_dir: Path, sitting_id: str) -> Journal | None:
    folders = data_dir.glob("wearers/*/sittings/*")
    return next((load_journal(folder) for folder in folders if folder.name == sitting_id), None)


def known_wearers(data_dir: Path, history: History) -> list[str]:
    """Everyone about whom anything is kept and can be read."""
    names = {wearer_key(name): name for name in recorded_wearers(data_dir)}
    with suppress(StresswaveError):
        names |= {wearer_key(name): name for name in history.wearers()}
    return [names[key] for key in sorted(names)]

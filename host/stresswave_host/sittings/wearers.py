"""Where a wearer's sittings and models are kept on the host."""

import hashlib
import os
import re
import shutil
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from stresswave.errors import InputError
from stresswave_host.history.names import check_wearer_name, wearer_key
from stresswave_host.history.store import History
from stresswave_host.sittings.journal import FILE_NAME, Journal, load_journal

_CLAIM_WAIT_S = 2.0


def default_data_dir() -> Path:
    return Path(os.environ.get("XDG_DATA_HOME") or Path.home() / ".local" / "share") / "stresswave"


class Wearer:
    """One person's folder. Its name is made from theirs, and is safe whatever theirs holds."""

    def __init__(self, data_dir: Path, name: str) -> None:
        self.name, self.data_dir = check_wearer_name(name), data_dir
        key = wearer_key(name)
        letters = unicodedata.normalize("NFKD", key).encode("ascii", "ignore").decode()
        stem = re.sub(r"[^a-z0-9]+", "-", letters)[:24].strip("-") or "wearer"
        self._digest = hashlib.sha256(key.encode()).hexdigest()[:10]
        self.folder = data_dir / "wearers" / f"{stem}-{self._digest}"

    def sitting_folder(self, sitting_id: str) -> Path:
        return self.folder / "sittings" / sitting_id

    def model_path(self, model_id: str) -> Path:
        return self.folder / "models" / f"{model_id}.swm"

    def journals(self) -> list[Journal]:
        """Oldest first."""
        return [load_journal(path.parent) for path in sorted(self.folder.glob(f"sittings/*/{FILE_NAME}"))]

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
            with suppress(InputError, FileNotFoundError):
                names[path.parents[2]] = load_journal(path.parent).wearer
    return list(names.values())


def find_journal(data_dir: Path, sitting_id: str) -> Journal | None:
    folders = data_dir.glob("wearers/*/sittings/*")
    return next((load_journal(folder) for folder in folders if folder.name == sitting_id), None)


def known_wearers(data_dir: Path, history: History) -> list[str]:
    """Everyone about whom anything is kept."""
    names = {wearer_key(name): name for name in [*recorded_wearers(data_dir), *history.wearers()]}
    return [names[key] for key in sorted(names)]

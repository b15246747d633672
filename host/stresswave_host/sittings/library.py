"""Where a wearer's sittings and models are kept on the host."""

import fcntl
import hashlib
import os
import re
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from stresswave.errors import InputError
from stresswave_host.history.names import check_wearer_name, wearer_key
from stresswave_host.sittings.journal import FILE_NAME, Journal, load_journal


def default_data_dir() -> Path:
    return Path(os.environ.get("XDG_DATA_HOME") or Path.home() / ".local" / "share") / "stresswave"


class Wearer:
    """One person's folder. Its name is made from theirs, and is safe whatever theirs holds."""

    def __init__(self, data_dir: Path, name: str) -> None:
        self.name, self.data_dir = check_wearer_name(name), data_dir
        key = wearer_key(name)
        letters = unicodedata.normalize("NFKD", key).encode("ascii", "ignore").decode()
        stem = re.sub(r"[^a-z0-9]+", "-", letters)[:24].strip("-") or "wearer"
        self.id = f"{stem}-{hashlib.sha256(key.encode()).hexdigest()[:10]}"
        self.folder = data_dir / "wearers" / self.id

    def sitting_folder(self, sitting_id: str) -> Path:
        return self.folder / "sittings" / sitting_id

    def model_path(self, model_id: str) -> Path:
        return self.folder / "models" / f"{model_id}.swm"

    def journals(self) -> list[Journal]:
        """Oldest first."""
        return [load_journal(path.parent) for path in sorted(self.folder.glob(f"sittings/*/{FILE_NAME}"))]

    @contextmanager
    def claimed(self) -> Iterator[None]:
        """Keeps recording, retraining and deleting apart, across processes. A crash releases it."""
        self.data_dir.mkdir(mode=0o700, parents=True, exist_ok=True)
        self.folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        descriptor = os.open(self.folder, os.O_RDONLY)
        try:
            try:
                fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise InputError(f"{self.name} is being recorded or retrained. Let that end first.") from None
            try:
                yield
            finally:
                with suppress(OSError):  # Only an empty folder goes.
                    self.folder.rmdir()
        finally:
            os.close(descriptor)


def recorded_wearers(data_dir: Path) -> list[str]:
    """The names of those who have a sitting that can be read."""
    names: dict[Path, str] = {}
    for path in sorted(data_dir.glob(f"wearers/*/sittings/*/{FILE_NAME}")):
        if path.parents[2] not in names:
            with suppress(InputError, FileNotFoundError):
                names[path.parents[2]] = load_journal(path.parent).wearer
    return list(names.values())

"""Where Stresswave keeps things, and how it writes them."""

import errno
import glob
import os
import secrets
from contextlib import suppress
from pathlib import Path


def default_state_dir() -> Path:
    """The folder for profiles, queues, deployed models and recordings when `--state-dir` is not given."""
    return Path(os.environ.get("XDG_STATE_HOME") or Path.home() / ".local" / "state") / "stresswave"


def shipped_dir(name: str) -> Path:
    """The project's `models`, `hardware` or `firmware_py` folder, in a wheel or in a checkout."""
    package = Path(__file__).resolve().parent
    installed = package / "_data" / name
    return installed if installed.is_dir() else package.parents[1] / name


def write_atomically(path: Path, data: bytes, *, private: bool = False) -> None:
    """Write `path` so that a crash or a power cut leaves the old content or the new, whole.

    Missing folders are created. With `private`, only the owner can read the file.
    """
    make_folder(path.parent)
    partial = path.with_name(f".{path.name[:64]}.{secrets.token_hex(4)}.part")
    try:
        descriptor = os.open(partial, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600 if private else 0o666)
        with open(descriptor, "wb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        os.replace(partial, path)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None
    finally:
        with suppress(OSError):
            partial.unlink()
    sync_folder(path.parent)


def make_folder(folder: Path, mode: int = 0o777) -> None:
    """Create `folder` and its parents so that they outlast a power cut."""
    if not folder.is_dir():
        make_folder(folder.parent)
        folder.mkdir(mode, exist_ok=True)
        sync_folder(folder.parent)


def sync_folder(folder: Path) -> None:
    """A file's name is part of its folder, so syncing the file does not save a new name or a removal."""
    if os.name != "posix":
        return
    try:
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
    except OSError as error:
        # Some folders may be written and not read, and some network file systems cannot sync one.
        if error.errno not in (errno.EACCES, errno.EINVAL):
            raise


def set_aside(path: Path) -> Path:
    """Keep a damaged file as NAME.damaged, in place of an earlier one. Returns where it is now."""
    try:
        return path.replace(_aside(path))
    except OSError:
        return path


def erase(path: Path, *, only_leftovers: bool = False) -> bool:
    """Delete a file with its damaged and half-written copies, for good. Returns whether there was any."""
    partials = path.parent.glob(f".{glob.escape(path.name[:64])}.????????.part")
    wanted = [_aside(path), *partials, *([] if only_leftovers else [path])]
    found = [each for each in wanted if os.path.lexists(each)]
    for each in found:
        each.unlink(missing_ok=True)
    if path.parent.is_dir():
        sync_folder(path.parent)
    return bool(found)


def _aside(path: Path) -> Path:
    return path.with_name(f"{path.name}.damaged")

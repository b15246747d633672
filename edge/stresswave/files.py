"""Where Stresswave keeps things, and how it writes them."""

import os
import secrets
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
    path.parent.mkdir(parents=True, exist_ok=True)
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
        partial.unlink(missing_ok=True)
    if os.name == "posix":
        folder = os.open(path.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)

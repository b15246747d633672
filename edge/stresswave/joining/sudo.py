"""Under sudo, the keys and saved connections that matter are those of the user who typed the command."""

import os
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Account:
    name: str
    uid: int
    gid: int
    home: Path


def sudo_user() -> Account | None:
    if sys.platform == "win32" or os.geteuid() != 0:
        return None
    import pwd

    with suppress(KeyError):
        entry = pwd.getpwnam(os.environ["SUDO_USER"])
        return Account(entry.pw_name, entry.pw_uid, entry.pw_gid, Path(entry.pw_dir))
    return None


@contextmanager
def in_users_home() -> Iterator[None]:
    """Makes the default folders those of the user behind sudo."""
    user, before = sudo_user(), os.environ.get("HOME")
    if user is not None:
        os.environ["HOME"] = str(user.home)
    try:
        yield
    finally:
        if before is not None:
            os.environ["HOME"] = before


def give_to_user(paths: Iterable[Path]) -> None:
    """Hand these files to the user behind sudo, with the folders that root made for them in their home."""
    if (user := sudo_user()) is None:
        return
    for path in map(Path.absolute, paths):
        folders = [folder for folder in path.parents if user.home in folder.parents]
        for each in (path, *folders):
            if each.lstat().st_uid == 0:
                os.chown(each, user.uid, user.gid, follow_symlinks=False)

"""Which device this process is, which run of it, and the folder that is its alone."""

import secrets
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from stresswave.errors import StresswaveError
from stresswave.mqtt.spool import uptime

_HAND_OVER_S = 5.0


@dataclass(frozen=True)
class Run:
    """One start of the process. Commands expire on its clock, which never jumps."""

    device: str
    id: str = field(default_factory=lambda: secrets.token_hex(4))
    started: float = field(default_factory=uptime)

    def uptime_s(self) -> float:
        return uptime() - self.started


def device_dir(state_dir: Path, device: str) -> Path:
    """Holds the device's queue and its deployed models."""
    return state_dir / "devices" / device


@contextmanager
def sole_use(folder: Path) -> Iterator[None]:
    """Keep a second process from the folder. The kernel lets go when this one ends, however it does."""
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    with (folder / "lock").open("ab") as file:
        give_up_at = time.monotonic() + _HAND_OVER_S
        while not _lock(file.fileno()):
            if time.monotonic() > give_up_at:
                raise StresswaveError(
                    f"Another `stresswave run` is publishing as {folder.name}, from {folder}. "
                    "Stop it, or give this one another --device-id."
                )
            time.sleep(0.1)
        yield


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

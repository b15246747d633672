"""Installing and removing the service, as a plan of files and commands that can be shown before it is run."""

import shlex
import subprocess
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from stresswave.errors import StresswaveError
from stresswave.files import write_atomically
from stresswave.service.unit import SETTINGS, START_SETTINGS, shipped_text

UNIT = Path("/etc/systemd/system/stresswave.service")
RULES = Path("/etc/udev/rules.d/70-stresswave.rules")
USERS = Path("/etc/sysusers.d/stresswave.conf")


@dataclass(frozen=True)
class Write:
    path: Path
    data: bytes
    mode: int

    def __str__(self) -> str:
        return f"write {self.path}"


@dataclass(frozen=True)
class Remove:
    path: Path

    def __str__(self) -> str:
        return f"remove {self.path}"


@dataclass(frozen=True)
class Command:
    line: str

    def __str__(self) -> str:
        return self.line


Step = Write | Remove | Command


@dataclass(frozen=True)
class Service:
    """`summary` is for the user, once the steps are done."""

    steps: Sequence[Step]
    summary: str


def starting_steps(unit: str) -> list[Step]:
    return [
        Write(UNIT, unit.encode(), 0o644),
        Write(RULES, shipped_text(RULES.name).encode(), 0o644),
        Command("udevadm control --reload"),
        Command("udevadm trigger --action=add --subsystem-match=tty"),
        Command("systemctl daemon-reload"),
        Command("systemctl enable stresswave.service"),
        Command("systemctl restart stresswave.service"),
    ]


def removal_plan() -> list[Step]:
    """The monitor's settings, the state and the user who owns them all stay."""
    return [
        Command("systemctl disable --now stresswave.service"),
        *map(Remove, (UNIT, RULES, USERS, START_SETTINGS)),
        Command("systemctl daemon-reload"),
        Command("udevadm control --reload"),
    ]


def under(root: Path, path: Path) -> Path:
    return root / path.relative_to("/")


def carry_out(step: Step, root: Path) -> None:
    match step:
        case Write(path, data, mode):
            _write(under(root, path), data, mode)
        case Remove(path):
            under(root, path).unlink(missing_ok=True)
        case Command(line):
            _run(line)


def _write(path: Path, data: bytes, mode: int) -> None:
    if path.name == SETTINGS.name and path.exists() and (earlier := path.read_bytes()) != data:
        _write(path.with_suffix(".toml.old"), earlier, mode)
    write_atomically(path, data, private=True)
    path.chmod(mode)


def _run(line: str) -> None:
    try:
        result = subprocess.run(shlex.split(line), capture_output=True, text=True, timeout=420, check=False)
    except FileNotFoundError:
        raise StresswaveError(
            f"Cannot run `{line}`: it is not installed. Install systemd and udev."
        ) from None
    except subprocess.TimeoutExpired:
        raise StresswaveError(f"`{line}` does not end. See `journalctl -u stresswave`.") from None
    if result.returncode:
        said = " ".join(result.stderr.split()).rstrip(".")
        raise StresswaveError(f"`{line}` failed: {said}. See `journalctl -u stresswave`.")

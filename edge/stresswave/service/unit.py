"""The systemd unit, fitted to the Python that is running."""

import re
import sys
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from stresswave.errors import InputError
from stresswave.files import shipped_dir

SETTINGS = Path("/etc/stresswave/stresswave.toml")
START_SETTINGS = Path("/etc/stresswave-start.toml")

_HIDDEN = (Path("/home"), Path("/root"), Path("/run/user"), Path("/tmp"), Path("/var/tmp"))
"""What the unit's hardening takes out of the service's sight."""


def shipped_text(name: str) -> str:
    return (shipped_dir("hardware") / "pi" / name).read_text(encoding="utf-8")


def program_folders() -> list[Path]:
    """Everything that this installation loads: the environment, its Python, the code and the models."""
    package = Path(__file__).resolve().parents[1]
    libraries = [Path(entry) for entry in sys.path if entry.endswith("-packages")]
    return [Path(sys.prefix), Path(sys.base_prefix), *libraries, package.parent, shipped_dir("models")]


def unit_text(python: Path, folders: Iterable[Path]) -> str:
    """Of a home folder, only the `folders` are shown to the service, and those read-only."""
    hidden = {folder for folder in folders if any(map(folder.is_relative_to, _HIDDEN))}
    outermost = sorted(folder for folder in hidden if hidden.isdisjoint(folder.parents))
    lines = [f"ExecStart={_quoted(python)} -m stresswave run --config {SETTINGS}"]
    lines += [f"BindReadOnlyPaths={_quoted(folder)}" for folder in outermost]
    template = shipped_text("stresswave.service").split("\n", 1)[1]
    return re.sub(r"^ExecStart=.*$", lambda _: "\n".join(lines), template, flags=re.MULTILINE)


def start_unit_text(python: Path, flags: Sequence[str], user: str, environment: Mapping[str, str]) -> str:
    command = [_quoted(python), f"-m stresswave start --no-browser --config {START_SETTINGS}"]
    command += (_argument(flag) for flag in flags)
    lines = [
        f"User={user}",
        *(f"Environment={_argument(f'{key}={value}')}" for key, value in environment.items()),
    ]
    template = shipped_text("stresswave-start.service").split("\n", 1)[1]
    text = re.sub(r"^ExecStart=.*$", lambda _: f"ExecStart={' '.join(command)}", template, flags=re.MULTILINE)
    return re.sub(r"^User=.*$", lambda _: "\n".join(lines), text, flags=re.MULTILINE)


def _argument(text: str) -> str:
    if re.search(r"""["'\\$]""", text) or not text.isprintable():
        raise InputError(f"systemd cannot be given {text!r}. Leave out quotes, backslashes and $.")
    return '"{}"'.format(text.replace("%", "%%"))


def _quoted(path: Path) -> str:
    if re.search(r"""["'\\:$]""", str(path)) or not str(path).isprintable():
        raise InputError(f"systemd cannot use the path {str(path)!r}. Install Stresswave in a plainer one.")
    return '"{}"'.format(str(path).replace("%", "%%"))

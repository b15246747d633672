"""Compiles the firmware and a model with mpy-cross, into the files that go on a board."""

import shutil
import subprocess
import tempfile
from collections.abc import Mapping
from pathlib import Path

import mpy_cross

from stresswave.errors import InputError, StresswaveError
from stresswave.files import write_atomically
from stresswave.model import Model
from stresswave.version import __version__
from stresswave_host.firmware.model_code import assignments, model_modules
from stresswave_host.firmware.source import PACKAGE, boards, source_dir

MPY_VERSION = "6.3"
"""The format that MicroPython loads from 1.23 on."""


def sources(board: str, model: Model) -> dict[str, str]:
    """Path on the board -> source, for every module of the package."""
    root = source_dir()
    found = {
        path.relative_to(root).as_posix(): path.read_text(encoding="utf-8")
        for path in sorted((root / PACKAGE).rglob("*.py"))
    }
    generated = {"build": assignments({"BOARD": board, "VERSION": __version__}), **model_modules(model)}
    return found | {f"{PACKAGE}/generated/{name}.py": text for name, text in generated.items()}


def compile_all(modules: Mapping[str, str], arch: str) -> dict[str, bytes]:
    """Path of a .py file -> source, to path of its .mpy file -> content."""
    compiled = {}
    with tempfile.TemporaryDirectory() as folder:
        source, target = Path(folder) / "module.py", Path(folder) / "module.mpy"
        for path, text in modules.items():
            source.write_text(text, encoding="utf-8")
            arguments = (
                f"-march={arch}",
                "-s",
                path.removeprefix(f"{PACKAGE}/"),
                "-o",
                str(target),
                str(source),
            )
            process = mpy_cross.run(*arguments, stderr=subprocess.PIPE, text=True)
            complaint = process.communicate()[1].strip()
            if process.returncode:
                raise StresswaveError(
                    f"mpy-cross cannot compile {path} for {arch}: {complaint[-200:]}. Reinstall the firmware extra."
                )
            compiled[path.removesuffix(".py") + ".mpy"] = target.read_bytes()
    return compiled


def build(board: str, model: Model) -> dict[str, bytes]:
    """Path on the board -> content. main.py stays source, since MicroPython starts no other."""
    compiled = compile_all(sources(board, model), boards()[board].arch)
    return {**compiled, "main.py": (source_dir() / "main.py").read_bytes()}


def write(files: Mapping[str, bytes], folder: Path) -> None:
    """Replace an earlier build in `folder`. Any other folder must be empty."""
    if (folder / PACKAGE / "app.mpy").is_file() and not any((folder / PACKAGE).rglob("*.py")):
        shutil.rmtree(folder / PACKAGE)
    elif folder.exists() and any(folder.iterdir()):
        raise InputError(f"{folder} holds other files. Give --out a new or empty folder.")
    for path, data in files.items():
        if path == "settings.json":
            write_atomically(folder / path, data, private=True)  # It may hold passwords.
        else:
            (folder / path).parent.mkdir(parents=True, exist_ok=True)
            (folder / path).write_bytes(data)

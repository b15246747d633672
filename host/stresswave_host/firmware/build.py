"""Compiles the firmware and a model with mpy-cross, into the files that go on a board."""

import re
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
from stresswave_host.firmware.model_code import assignments, model_files
from stresswave_host.firmware.source import PACKAGE, boards, source_dir

MPY_VERSION = "6.3"
"""The format that MicroPython loads from 1.23 on."""


def sources(board: str, model: Model) -> dict[str, str | bytes]:
    """Path on the board -> source or data, for every file of the package."""
    root = source_dir()
    found: dict[str, str | bytes] = {
        path.relative_to(root).as_posix(): path.read_text(encoding="utf-8")
        for path in sorted((root / PACKAGE).rglob("*.py"))
        # These hold only docstrings. MicroPython needs none of them, and each would cost heap.
        if path.name != "__init__.py"
    }
    generated = {"build.py": assignments({"BOARD": board, "VERSION": __version__}), **model_files(model)}
    return found | {f"{PACKAGE}/generated/{name}": content for name, content in generated.items()}


def compile_all(modules: Mapping[str, str | bytes], arch: str) -> dict[str, bytes]:
    """Each source becomes a .mpy file. Data stays as it is."""
    compiled = {}
    with tempfile.TemporaryDirectory() as folder:
        source, target = Path(folder) / "module.py", Path(folder) / "module.mpy"
        for path, text in modules.items():
            if isinstance(text, bytes):
                compiled[path] = text
                continue
            source.write_text(_with_short_names(text), encoding="utf-8")
            # Tracebacks name the .mpy file, whose path the board has to keep anyway.
            name = path.removesuffix(".py") + ".mpy"
            arguments = (f"-march={arch}", "-s", name, "-o", str(target), str(source))
            process = mpy_cross.run(*arguments, stderr=subprocess.PIPE, text=True)
            complaint = process.communicate()[1].strip()
            if process.returncode:
                raise StresswaveError(
                    f"mpy-cross cannot compile {path} for {arch}: {complaint[-200:]}. "
                    "Reinstall the firmware extra."
                )
            compiled[name] = target.read_bytes()
    return compiled


def _with_short_names(source: str) -> str:
    """Number a module's private attributes and functions, keeping its lines for tracebacks.

    MicroPython keeps every distinct name on the heap, and all modules can share these few. It saves 10 kB.
    """
    names = dict.fromkeys(re.findall(r"\b(?:self\.|def )(_[a-z]\w*)", source))
    for number, name in enumerate(names):
        source = re.sub(rf"\b{name}\b", f"_{number}", source)
    return source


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

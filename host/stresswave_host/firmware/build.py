"""Compiles the firmware and a model with mpy-cross, into the files that go on a board."""

import ast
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
    return _with_numbers_inline(
        found | {f"{PACKAGE}/generated/{name}": each for name, each in generated.items()}
    )


def _with_numbers_inline(files: dict[str, str | bytes]) -> dict[str, str | bytes]:
    """Write the model's single numbers where they are used. As a name, each would take heap."""
    path = f"{PACKAGE}/generated/model.py"
    lines = str(files.pop(path)).splitlines(keepends=True)
    numbers = {found[1]: found[2] for line in lines if (found := re.fullmatch(r"(\w+) = ([-\d.e]+)\n", line))}
    texts = {
        name: re.sub(
            r"\bmodel\.(\w+)", lambda use: f"({numbers[use[1]]})" if use[1] in numbers else use[0], text
        )
        for name, text in files.items()
        if isinstance(text, str)
    }
    imported = " ".join(
        line for text in texts.values() for line in re.findall(r"generated\.model import .*", text)
    )
    unused = numbers.keys() - set(re.findall(r"\w+", imported))
    return {**files, **texts, path: "".join(line for line in lines if line.split()[0] not in unused)}


def compile_all(modules: Mapping[str, str | bytes], arch: str) -> dict[str, bytes]:
    """Each source becomes a .mpy file. Data stays as it is."""
    compiled = {}
    with tempfile.TemporaryDirectory() as folder:
        source, target = Path(folder) / "module.py", Path(folder) / "module.mpy"
        for path, content in modules.items():
            if isinstance(content, bytes):
                compiled[path] = content
                continue
            text = _with_short_arguments(content) if path.startswith(PACKAGE) else content
            source.write_text(_with_short_names(_without_compiler_imports(text)), encoding="utf-8")
            # Tracebacks name the .mpy file, whose path the board has to keep anyway.
            name = path.removesuffix(".py") + ".mpy"
            # Level 3 drops line numbers, which take heap, from the modules that only compute.
            level = "-O3" if re.search("/(signal|features|decision|generated)/", path) else "-O0"
            arguments = (level, f"-march={arch}", "-s", name, "-o", str(target), str(source))
            process = mpy_cross.run(*arguments, stderr=subprocess.PIPE, text=True)
            complaint = process.communicate()[1].strip()
            if process.returncode:
                raise StresswaveError(
                    f"mpy-cross cannot compile {path} for {arch}: {complaint[-200:]}. "
                    "Reinstall the firmware extra."
                )
            compiled[name] = target.read_bytes()
    return compiled


def _without_compiler_imports(source: str) -> str:
    """`const` and the decorators are the compiler's, so importing them would only take heap."""
    source = source.replace("\nfrom micropython import const\n", "\n\n")
    return (
        source
        if re.search(r"[^@]micropython\.", source)
        else source.replace("\nimport micropython\n", "\n\n")
    )


def _with_short_arguments(source: str) -> str:
    """Number each function's positional arguments, so that they share names. None is passed by name."""
    lines, places = [line.encode() for line in source.split("\n")], set()
    tree = ast.parse(source)
    bodies = [tree.body, *(node.body for node in tree.body if isinstance(node, ast.ClassDef))]
    for function in (node for body in bodies for node in body if isinstance(node, ast.FunctionDef)):
        short = {
            each.arg: f"a{number}" for number, each in enumerate(function.args.args) if each.arg != "self"
        }
        nodes = list(ast.walk(function))
        # Before Python 3.12, the parser does not say reliably where a name inside an f-string is.
        if not any(isinstance(node, ast.JoinedStr | ast.Nonlocal) for node in nodes):
            for node in nodes:
                if isinstance(node, ast.Name | ast.arg):
                    name = node.id if isinstance(node, ast.Name) else node.arg
                    places |= (
                        {(node.lineno - 1, node.col_offset, name, short[name])} if name in short else set()
                    )
    for row, column, name, new in sorted(places, reverse=True):
        lines[row] = lines[row][:column] + new.encode() + lines[row][column + len(name) :]
    return b"\n".join(lines).decode()


def _with_short_names(source: str) -> str:
    """Number a module's private names, keeping its lines for tracebacks.

    MicroPython keeps every distinct name on the heap, and all modules can share these few. It saves 10 kB.
    """
    names = dict.fromkeys(re.findall(r"(?:\bself\.|\bdef |^)(_[a-zA-Z]\w*)", source, re.MULTILINE))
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

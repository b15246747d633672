"""The firmware's own source. Its boards and its settings are defined there, and only there."""

import runpy
from functools import cache
from pathlib import Path
from typing import Any

from stresswave.files import shipped_dir

PACKAGE = "stresswave_fw"


def source_dir() -> Path:
    return shipped_dir("firmware_py")


@cache
def definitions(module: str) -> dict[str, Any]:
    """The names in a firmware module that needs nothing of MicroPython, such as `device/boards`."""
    return runpy.run_path(str(source_dir() / PACKAGE / f"{module}.py"))


def boards() -> dict[str, Any]:
    found: dict[str, Any] = definitions("device/boards")["BOARDS"]
    return found

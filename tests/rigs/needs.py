"""What a test needs from outside the project. Without it the test skips, or fails under CI=true."""

import os
import shutil
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
DATA = ROOT.parent / "shared" / "data"


def lacking(reason):
    if os.environ.get("CI") == "true":
        pytest.fail(reason)
    pytest.skip(reason)


def data(relative=""):
    path = DATA / relative
    if not path.exists():
        lacking(f"needs the recordings in ../shared/data/{relative}")
    return path


def program(name, package=None):
    path = shutil.which(name, path=os.environ.get("PATH", "") + ":/usr/sbin:/sbin")
    if path is None:
        lacking(f"needs the system package {package or name}")
    return path

import logging
import os

import pytest
from hypothesis import settings

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# AntroPy compiles for 20 s at import, and the tests give it only a few windows.
os.environ.setdefault("NUMBA_DISABLE_JIT", "1")

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def _default_log_levels():
    """A command that runs inside a test sets these for the whole process."""
    yield
    for name in ("stresswave", "stresswave_host"):
        logging.getLogger(name).setLevel(logging.NOTSET)


@pytest.fixture(autouse=True)
def _own_folders(tmp_path_factory, monkeypatch):
    """Keep every test out of the user's real state, settings and cache."""
    home = tmp_path_factory.mktemp("xdg")
    for kind in ("STATE", "CONFIG", "DATA"):
        monkeypatch.setenv(f"XDG_{kind}_HOME", str(home / kind.lower()))
    monkeypatch.setenv("RUNTIME_DIRECTORY", str(home))
    # One cache for the whole run, so that matplotlib lists its fonts once.
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path_factory.getbasetemp() / "cache"))

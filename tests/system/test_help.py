"""`--help` is quick and works on any install, because it needs nothing but the standard library."""

import ast
import json
import pkgutil
import subprocess
import sys

import pytest

from rigs import needs
from stresswave.cli.commands import COMMANDS
from stresswave.installing import import_advice

EDGE_LIBRARIES = {"bleak", "cryptography", "dbus_fast", "numpy", "paho", "pyxdf", "rich", "serial"}

# A refused import is noted too, since its ImportError may be caught.
EVERY_HELP = """
import contextlib, io, json, sys

asked = []

class OnlyOurs:
    def find_spec(self, name, path, target=None):
        # `copy` tries Jython's package `org`.
        if name.partition(".")[0] not in {*sys.stdlib_module_names, "org"} and "stresswave" not in name:
            asked.append(name)
            raise ModuleNotFoundError(name, name=name)

sys.meta_path.insert(0, OnlyOurs())
from stresswave.cli.commands import COMMANDS
from stresswave.cli.main import main

results = {}
for command in COMMANDS:
    with contextlib.redirect_stdout(io.StringIO()) as out:
        try:
            code = main([command, "--help"])
        except SystemExit as end:
            code = end.code
        except ImportError as error:
            code = repr(error)
    results[command] = {"code": code, "text": out.getvalue(), "asked": asked.copy()}
    asked.clear()
print(json.dumps(results))
"""


@pytest.fixture(scope="module")
def helps():
    return json.loads(subprocess.check_output([sys.executable, "-c", EVERY_HELP]))


@pytest.mark.parametrize("command", COMMANDS)
def test_help_asks_for_no_library(helps, command):
    assert helps[command]["asked"] == []
    assert helps[command]["code"] == 0
    assert helps[command]["text"].startswith(f"usage: stresswave {command}")


@pytest.mark.parametrize(
    ("offered", "table"),
    [
        ("cli.flags.command:ACTIONS", ["cli.command:_ACTIONS"]),
        ("cli.flags.history:ACTIONS", ["cli.history:_ACTIONS"]),
        ("cli.flags.datasets:NAMES", ["cli.datasets:_DATASETS", "cli.datasets:_IMPORTS"]),
        ("cli.flags.simulate:DEVICES", ["simulators:DEVICES"]),
        ("choices:BODY_SIGNALS", ["labelling.features:FEATURES"]),
    ],
)
def test_a_flag_offers_what_the_table_behind_it_has(offered, table):
    def value(place):
        return pkgutil.resolve_name(f"stresswave_host.{place}")

    assert list(value(offered)) == [name for part in table for name in value(part)]


def test_whatever_the_edge_does_not_install_has_advice_that_needs_no_checkout():
    imported = set()
    for path in (*(needs.ROOT / "edge").rglob("*.py"), *(needs.ROOT / "host").rglob("*.py")):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import):
                imported |= {each.name.partition(".")[0] for each in node.names}
            elif isinstance(node, ast.ImportFrom):
                imported.add(node.module.partition(".")[0])
    extras = imported - sys.stdlib_module_names - EDGE_LIBRARIES - {"stresswave", "stresswave_host"}
    assert "sklearn" in extras
    for name in extras:
        assert '-m pip install "stresswave[' in (import_advice(ModuleNotFoundError(name=name)) or ""), name

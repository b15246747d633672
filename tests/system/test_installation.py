"""The edge alone, installed outside the checkout, and the rules that keep it light."""

import ast
import json
import shutil
import subprocess
import sys

import pytest

from rigs import eeg, needs
from rigs.cli import assert_refused


def call(*command, **options):
    return subprocess.run(list(map(str, command)), capture_output=True, text=True, check=False, **options)


def succeed(*command, **options):
    result = call(*command, **options)
    assert result.returncode == 0, result.stderr
    return result


def test_a_wheel_and_a_git_url_each_give_a_working_edge_with_no_host_packages(tmp_path):
    git, source = needs.program("git"), tmp_path / "source"
    for name in ("edge", "host", "models", "hardware", "firmware_py"):
        shutil.copytree(needs.ROOT / name, source / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(needs.ROOT / name, source)
    for step in (
        ["init"],
        ["add", "."],
        ["-c", "user.name=a", "-c", "user.email=a@b.test", "commit", "-m", "a"],
    ):
        succeed(git, *step, cwd=source)
    succeed(sys.executable, "-m", "build", "--wheel", "--outdir", tmp_path, source)
    succeed(sys.executable, "-m", "venv", "--without-pip", tmp_path / "venv")
    python, command = tmp_path / "venv/bin/python", tmp_path / "venv/bin/stresswave"
    pip = [sys.executable, "-m", "pip", "--python", python]
    recording = eeg.write_edf(tmp_path / "rest.edf", eeg.noise(10), 250)

    for package in (next(tmp_path.glob("*.whl")), f"git+{source.as_uri()}"):
        # Refusing source packages of the dependencies proves that no compiler is needed.
        succeed(
            *pip, "install", "--no-compile", "--only-binary", ":all:", "--no-binary", "stresswave", package
        )
        flags = ["--source", f"file:{recording}", "--speed", 0, "--baseline-seconds", 4, "--json"]
        lines = succeed(command, "run", *flags, cwd=tmp_path).stdout.splitlines()
        assert json.loads(lines[-1])["p_stress"] is not None
        assert_refused(call(command, "train", "m.csv", "--out", "m.swm", cwd=tmp_path), "[host]", code=1)
        succeed(*pip, "uninstall", "--yes", "stresswave")
    installed = {each["name"] for each in json.loads(succeed(*pip, "list", "--format", "json").stdout)}
    assert "numpy" in installed
    assert not installed & {"scipy", "scikit-learn", "matplotlib"}


def test_the_edge_never_imports_the_host():
    imported = set()
    for path in (needs.ROOT / "edge").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import | ast.ImportFrom):
                names = (
                    [node.module] if isinstance(node, ast.ImportFrom) else [each.name for each in node.names]
                )
                imported |= {name.partition(".")[0] for name in names}
    assert "numpy" in imported
    assert not imported & {"stresswave_host", "scipy", "sklearn", "pywt"}


@pytest.mark.parametrize("command", ["run", "classify"])
def test_running_loads_neither_scipy_nor_scikit_learn(tmp_path, command):
    recording = eeg.write_edf(tmp_path / "rest.edf", eeg.noise(10), 250)
    source = ["--source", f"file:{recording}", "--speed", 0] if command == "run" else [recording]
    log = succeed(sys.executable, "-X", "importtime", "-m", "stresswave", command, *source).stderr
    loaded = {line.rpartition("|")[2].strip().partition(".")[0] for line in log.splitlines()}
    assert "numpy" in loaded
    assert not loaded & {"stresswave_host", "scipy", "sklearn"}

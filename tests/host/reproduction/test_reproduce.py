import json
import os
import signal
import subprocess

import numpy as np
import pytest

from rigs import eeg, needs
from rigs.cli import assert_refused, running, stresswave, wait_for
from stresswave_host.datasets.manifest import Segment
from stresswave_host.reproduction import tables
from stresswave_host.reproduction.findings import judge
from stresswave_host.reproduction.runs import RECIPES, Run, all_runs
from stresswave_host.reproduction.store import Store


@pytest.fixture
def manifest(tmp_path):
    """Two people, with too little rest for the baseline protocol."""
    lines = [
        f"{needs.data(f'eegmat/Subject{person}_{part}.edf')},{person},{label},0,20"
        for person in ("00", "01")
        for part, label in ((1, "calm"), (2, "stress"))
    ]
    (path := tmp_path / "<b>&.csv").write_text("\n".join(["path,subject,label,start_s,end_s", *lines]))
    return path


def test_an_interrupted_comparison_resumes_and_writes_the_report(manifest, tmp_path):
    cache, page = tmp_path / "cache", tmp_path / "report.html"
    command = ["reproduce", manifest, "--quick", "--channels", "Fp1", "--cache-dir", cache, "--out", page]
    one_core = {**os.environ, "LOKY_MAX_CPU_COUNT": "1"}
    with running(*command, stderr=subprocess.PIPE, env=one_core) as first:
        wait_for(lambda: len(list(cache.glob("*/*.json"))) >= 3, 200)
        first.send_signal(signal.SIGINT)
        assert "run the command again" in first.communicate(timeout=60)[1]
    assert (first.returncode, page.exists()) == (130, False)
    kept = {path: path.stat().st_mtime_ns for path in cache.glob("*/*.*") if path.is_file()}

    result = stresswave(*command, "--json", timeout=280)
    assert result.returncode == 0, result.stderr
    assert "evaluations are already in" in result.stderr
    assert kept == {path: path.stat().st_mtime_ns for path in kept}
    figures = json.loads(result.stdout)
    runs = {(run["recipe"], run["protocol"]): run for run in reversed(figures["runs"])}
    for recipe in RECIPES:
        assert runs[recipe, "new"]["n_people"] == 2
        assert "baseline" in runs[recipe, "baseline"]["refused"]
    assert len(figures["knn_grid"]["70:30"]["cosine"]["consensus"]) == 10
    assert [finding["verdict"] for finding in figures["findings"]] == ["not shown"] * 4

    html = page.read_text()
    assert html.count("<img") == 5
    assert "<b>" not in html
    for words in (
        "By kernel",
        "(81.6)",
        "By feature family",
        "k-NN, 50:50",
        "Left empty under baseline",
        "89.6",
    ):
        assert words in html


def test_a_bad_output_is_refused_before_the_work(manifest, tmp_path):
    before = manifest.read_bytes()
    for out in (manifest, tmp_path, manifest / "report.html"):
        assert_refused(
            stresswave("reproduce", manifest, "--out", out, "--cache-dir", tmp_path / "c"), "--out"
        )
    assert (manifest.read_bytes(), (tmp_path / "c").exists()) == (before, False)


def test_kept_work_belongs_to_one_input_and_damage_counts_as_missing(tmp_path):
    (recording := tmp_path / "a.edf").write_bytes(b"one")

    def store(label="calm", quick=False):
        return Store.of(tmp_path, [Segment(recording, "a", label, None, None, "", 2)], {"quick": quick})

    first = store()
    first.keep(["run"], {"score": 1})
    first.arrays("features", lambda: {"x": np.arange(3)})
    assert store().result(["run"]) == {"score": 1}
    assert store().arrays("features", pytest.fail)["x"].tolist() == [0, 1, 2]
    assert store("stress") != first != store(quick=True)
    recording.write_bytes(b"two")
    assert store() != first

    for path in first.folder.iterdir():
        path.write_bytes(path.read_bytes()[:20])
    assert first.result(["run"]) is None
    assert first.arrays("features", lambda: {"x": np.arange(2)})["x"].tolist() == [0, 1]


@pytest.mark.parametrize(("change", "verdict"), [(-1, "holds"), (1, "the opposite"), (0, "not shown")])
def test_a_claimed_fall_is_judged_person_by_person(change, verdict):
    random = np.random.default_rng(0)
    calm = random.normal(0, 10, 12)
    means = np.column_stack([calm, calm + change + random.normal(0, 0.2, 12)])
    assert judge("It falls", means, -1).verdict == verdict


def test_the_full_comparison_fills_every_table_of_the_papers():
    results = {run: {"balanced_accuracy": 0.5} for run in all_runs(eeg.FIVE, quick=False)}
    results[Run("hosseini2011:elman", channel="T4")] = {"balanced_accuracy": 0.612}
    by_channel = tables.by_channel(results, eeg.FIVE)
    assert by_channel[2][::4] == ["hosseini2011:elman", "61.2 (85.3)"]
    assert [
        len(table) - 1 for table in (tables.by_kernel(results), by_channel, tables.by_family(results))
    ] == [2, 3, 2]

import csv
import datetime
import json
import shutil
from pathlib import Path

import edfio
import numpy as np
import pytest
from playwright.sync_api import sync_playwright

from rigs import body, cli, needs
from stresswave.cli.main import main
from stresswave_host.datasets.manifest import read_manifest
from stresswave_host.labelling import effect
from stresswave_host.labelling.stages import judge
from stresswave_host.labelling.trials import load_trials
from stresswave_host.sittings.journal import Journal, Span, Take
from stresswave_host.sittings.manifests import write_tables
from stresswave_host.sittings.wearers import Wearer
from stresswave_host.training.corpus import corpus_for
from stresswave_host.training.recipes import get_recipe

PEOPLE = ("anna", "ben", "cleo", "<i>dan</i>")
LINES = (("calm", 0, 80), ("stress", 80, 160))


@pytest.fixture(scope="module")
def simulated(tmp_path_factory):
    """Four people with four blocks of each class. In Anna's last, her body and her EEG are calm."""
    folder = tmp_path_factory.mktemp("simulated")
    rows = ["path,subject,label,start_s,end_s"]
    for k, person in enumerate(PEOPLE):
        body.write_recording(folder / f"{k}.edf", [0, 0, 0, 0, 1, 1, 1, k > 0], seed=k)
        rows += [f"{k}.edf,{person},{label},{start},{end}" for label, start, end in LINES]
    (folder / "manifest.csv").write_text("\n".join(rows))
    return folder


@pytest.fixture
def study(simulated, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(simulated, tmp_path / "study"))


@pytest.fixture
def label(capsys):
    def label(*args, manifest="manifest.csv"):
        code = main(["label", manifest, "--trial-seconds", "20", "--json", *map(str, args)])
        printed = capsys.readouterr()
        return json.loads(printed.out) if code == 0 else (code, printed.err)

    return label


def ledger(path="manifest-clean.trials.csv"):
    with open(path, encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def dropped(path="manifest-clean.trials.csv"):
    return {(row["path"], row["start_s"]): row for row in ledger(path) if row["outcome"] == "dropped"}


def test_it_writes_a_cleaned_manifest_and_the_reasons(study):
    Path("ratings.csv").write_text("path,start_s,end_s,stress\n1.edf,20,40,8\n1.edf,80,160,7\n")
    result = cli.stresswave("label", "manifest.csv", "--trial-seconds", 20, "--out", "out/clean.csv")
    assert result.returncode == 0, result.stderr
    assert "5 rated, 1 dropped" in result.stdout
    assert "32 judged, 1 dropped" in result.stdout

    drops = dropped("out/clean.trials.csv")
    assert {key: row["stage"] for key, row in drops.items()} == {
        ("../0.edf", "140"): "body",
        ("../1.edf", "20"): "rating",
    }
    assert (
        "(respiration, skin conductance, pulse, heart rate) says calm" in drops["../0.edf", "140"]["reason"]
    )
    assert np.isfinite([float(cell) for cell in list(drops["../0.edf", "140"].values())[-40:]]).all()
    kept = [(each.subject, each.start_s, each.end_s) for each in read_manifest("out/clean.csv")]
    assert kept[:5] == [("anna", 0, 80), ("anna", 80, 140), ("ben", 0, 20), ("ben", 40, 80), ("ben", 80, 160)]


@pytest.mark.parametrize("name", ["ECG", "Pulse", "EDA", "Resp"])
def test_any_one_signal_is_enough(study, label, name):
    for k in range(len(PEOPLE)):
        body.write_recording(f"{k}.edf", [0, 0, 0, 0, k > 0, k > 0, 1, 1], names=("Fp1", name), seed=k)
    assert label()["stages"]["body"]["seen"] == 32
    assert set() < set(dropped()) <= {("0.edf", "80"), ("0.edf", "100")}


def test_ratings_in_the_manifest_are_enough(study, label):
    body.write_recording("eeg.edf", [0, 1], names=("Fp1",))
    Path("own.csv").write_text(
        "path,subject,label,start_s,end_s\neeg.edf,a,calm,0,20\neeg.edf,a,stress,20,40\n"
    )
    code, message = label(manifest="own.csv")
    assert code == 2
    assert "nothing to check" in message
    Path("own.csv").write_text(
        "path,subject,label,start_s,end_s,stress\neeg.edf,a,calm,0,20,1\neeg.edf,a,stress,20,40,2\n"
    )
    assert label(manifest="own.csv")["stages"]["rating"] == {"seen": 2, "dropped": 1}


def test_the_ratings_of_a_guided_recording_are_found(study, label, tmp_path):
    wearer = Wearer(tmp_path, "Ada")
    wearer.sitting_folder("1").mkdir(parents=True)
    body.write_recording(wearer.sitting_folder("1") / "eeg.edf", [0, 1, 1], names=("Fp1",))
    journal = Journal("1", "Ada", "pi", "stroop", "2026-01-05T09:00", "", ["Fp1"], simulated=True, spans=[])
    for k, (asked, rated) in enumerate([("calm", {}), ("stress", {"stress": 8}), ("stress", {"stress": 2})]):
        journal.takes.append(Take(k, asked, "stroop", 20 * k, 20 * k + 20, True, rated))
        journal.spans.append(Span(k, "eeg.edf", 20 * k, 20 * k + 20))
    write_tables(wearer.folder, wearer, [journal])
    summary = label(manifest=str(wearer.folder / "manifest.csv"))
    assert summary["stages"]["rating"] == {"seen": 2, "dropped": 1}
    assert [(each.end_s, each.sitting) for each in read_manifest(summary["manifest"])] == [
        (20, "1"),
        (40, "1"),
    ]


def test_flat_signals_drop_nothing(study, label):
    for k in range(len(PEOPLE)):
        flat = edfio.EdfSignal(np.full(160 * 64, float(k)), 64, label="ECG", physical_range=(0, 3))
        edfio.Edf([flat]).write(f"{k}.edf")
    summary = label()
    assert (summary["n_dropped"], summary["classifier"], summary["signals"]["heart_rate"]) == (0, None, 0)
    assert "ECG: no signal" in Path(summary["page"]).read_text()


def test_the_svm_can_be_limited_or_left_out(study, label):
    label("--signals", "heart-rate")
    assert "(heart rate)" in dropped()["0.edf", "140"]["reason"]
    assert label("--signals", "none")["n_dropped"] == 0


@pytest.mark.parametrize(("offset", "aroused"), [("", [False, True]), ("40", [True, False])])
def test_a_second_file_is_aligned_by_its_clock_or_an_offset(study, label, offset, aroused):
    def header(second):
        day = edfio.Recording(startdate=datetime.date(2026, 1, 1))
        return {"recording": day, "starttime": datetime.time(10, 0, second)}

    body.write_recording("eeg.edf", [0, 1], names=("Fp1",), **header(20))
    body.write_recording("wrist.edf", [1, 0, 1, 0], names=("Resp",), **header(0))
    Path("own.csv").write_text(f"path,subject,label,body,body_offset_s\neeg.edf,a,calm,wrist.edf,{offset}\n")
    label(manifest="own.csv")
    assert [float(row["breaths_per_minute"]) > 18 for row in ledger("own-clean.trials.csv")] == aroused


@pytest.mark.parametrize(
    ("line", "args", "words"),
    [
        ("0.edf,a,calm,,,", ["--out", "own.csv"], "would be overwritten"),
        ("0.edf,a,calm,,,", ["--out", "0.edf"], "must end in .csv"),
        ("0.edf,a,calm,,,", ["--signals", "mood"], "must be some of"),
        ("0.edf,a,calm,,,", ["--ratings", "absent.csv"], "absent.csv"),
        ("0.edf,a,calm,900,,", [], "Line 2 of the manifest starts at 900 s"),
        ("0.edf,a,calm,,absent.edf,", [], "line 2: there is no absent.edf"),
        ("0.edf,a,calm,,1.edf,3600", [], "share no time"),
    ],
)
def test_bad_input_is_refused_before_anything_is_written(study, label, line, args, words):
    Path("own.csv").write_text(f"path,subject,label,start_s,body,body_offset_s\n{line}\n")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    code, message = label(*args, manifest="own.csv")
    assert code == 2
    assert words in message
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_choices_on_the_page_reach_the_manifest(study, label, tmp_path):
    note, saved, complaints = '=1+1, "</script>" ü', tmp_path / "downloads" / "review.csv", []
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=needs.program("chromium")).new_page()
        page.on("console", lambda message: complaints.append(message.text))
        page.on("pageerror", complaints.append)
        page.goto(Path(label()["page"]).resolve().as_uri())
        assert page.get_by_role("heading", name="<i>dan</i>").count() == 1
        assert page.locator("article").first.locator("svg").count() == 5

        page.locator("article").nth(1).get_by_label("Drop", exact=True).check()
        page.locator("article").nth(1).get_by_label("Why").fill(note)
        page.select_option("#show", label="dropped trials")
        assert page.locator("article:visible").count() == 2
        page.locator("article:visible").last.get_by_label("Keep", exact=True).check()
        assert page.inner_text("#tally") == "1 of 32 dropped, 2 chosen by you, not saved"
        with page.expect_download() as download:
            page.click("#save")
        download.value.save_as(saved)

        summary = label("--review", saved)
        assert summary["stages"]["review"] == {"seen": 2, "dropped": 1}
        assert {key: row["reason"] for key, row in dropped().items()} == {
            ("0.edf", "20"): f"Dropped on review: {note}"
        }
        page.goto("about:blank")
        page.goto(Path(summary["page"]).resolve().as_uri())
        assert page.inner_text("#tally") == "1 of 32 dropped, 2 chosen by you"
        assert page.locator("article").nth(1).get_by_label("Why").input_value() == note
    assert complaints == []


def test_the_comparison_cleans_without_the_scored_person_and_scores_every_window(study, label, monkeypatch):
    cleaned_with, trained_on, scored = [], [], []

    def spy(name, notes, note):
        real = getattr(effect, name)
        monkeypatch.setattr(effect, name, lambda *a, **k: (notes.append(note(*a)), real(*a, **k))[1])

    spy("judge", cleaned_with, lambda trials: {trial.segment.subject for trial in trials})
    spy("gather", trained_on, lambda corpus, rows, *_: int((rows & corpus.on_grid).sum()))
    spy("predict", scored, lambda corpus, tests, _: sum(int(rows.sum()) for _, rows in tests))
    found = label("--compare", "new")["effect"]

    assert cleaned_with == [set(PEOPLE) - {person} for person in PEOPLE]
    assert trained_on == [240, 240, 240] + [240, 230, 230] * 3
    assert scored == [320] * 3
    accuracy = found["balanced_accuracy"]
    assert found["gain"] == pytest.approx(accuracy["cleaned"] - accuracy["as_given"], abs=2e-4)


def test_the_comparison_trains_on_what_the_cleaned_manifest_holds(study):
    segments, recipe = read_manifest("manifest.csv")[:2], get_recipe("default")
    trials = load_trials(segments, trial_s=20)
    corpus = corpus_for(segments, recipe)
    kept = judge([*trials[:2], *trials[3:]], signals=()).kept()
    assert (
        corpus.t[effect.windows_outside(corpus, trials[2:3])].tolist() == corpus_for(kept, recipe).t.tolist()
    )

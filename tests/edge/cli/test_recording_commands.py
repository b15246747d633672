"""`classify`, `inspect`, `features` and `convert`."""

import csv
import json
from functools import partial

import edfio
import jsonschema
import mne
import numpy as np
import pytest

import stresswave
from rigs import eeg, needs
from rigs.recordings import command, write_rows
from stresswave.stream import UV_PER_COUNT


@pytest.fixture
def run(capsys):
    return partial(command, capsys)


@pytest.fixture
def sitting(tmp_path):
    return eeg.write_edf(tmp_path / "sitting.edf", eeg.sitting("00"), 500)


def states(result):
    code, out, err = result
    assert code == 0, err
    return [json.loads(line) for line in out.splitlines()]


def test_classify_prints_a_state_object_for_each_window(run, sitting):
    found = states(run("classify", sitting, "--json"))
    schema = json.loads((needs.ROOT / "docs/schemas/state.json").read_text())
    for state in (found[0], found[-1]):
        jsonschema.validate(state, schema)
    assert [(state["seq"], state["t"]) for state in found] == [(n, 2 * n + 2) for n in range(70)]
    assert {state["state"] for state in found[:30]} == {"calibrating"}
    direct = eeg.decisions(stresswave.load_model("five"), stresswave.read(sitting).samples_uv())
    assert [state["p_stress"] for state in found[30:]] == [round(each.p_stress, 4) for each in direct[30:]]


def test_classify_sums_up_for_a_reader(run, sitting):
    code, out, _ = run("classify", sitting, "--model", "fp1", "--baseline-seconds", 20)
    assert code == 0
    assert "on Fp1\n" in out
    assert "0:00     0:20  calibrating" in out


def test_a_profile_carries_a_baseline_to_another_recording(run, tmp_path):
    rest, task = (needs.data(f"eegmat/Subject00_{part}.edf") for part in (1, 2))
    flags = ("--profile", "anna", "--state-dir", tmp_path, "--json")
    assert states(run("classify", rest, *flags))[0]["state"] == "calibrating"
    found = states(run("classify", task, *flags, "--hop", 1))
    assert ([state["t"] for state in found[:3]], found[1]["p_stress"] is None) == ([2, 3, 4], False)


def test_a_recording_that_ends_inside_the_baseline_says_so(run, caplog):
    assert run("classify", needs.data("formats/muse-lsl.csv"))[0] == 0
    assert "--baseline-seconds" in caplog.text


def test_a_gap_gives_no_signal_and_time_goes_on(run):
    found = states(
        run("classify", needs.data("formats/muse-lsl-gaps.csv"), "--baseline-seconds", 0, "--json")
    )
    assert {state["state"] for state in found if 20 < state["t"] < 716} == {"no_signal"}
    assert found[-1]["t"] == 956


@pytest.mark.parametrize(
    ("name", "flags", "words"),
    [
        ("biosemi.bdf", [], "too short"),
        ("biograph-skin-conductance.txt", [], "has no EEG"),
        ("brainflow-ganglion.csv", [], "--channels"),
        ("muse-lsl.csv", ["--model", "five"], "muse-lsl.csv has no channel Fp1"),
        ("muse-lsl.csv", ["--report", "a.docx"], ".html"),
    ],
)
def test_classify_refuses_in_one_line(run, name, flags, words):
    code, out, err = run("classify", needs.data(f"formats/{name}"), "--json", *flags)
    assert (code, out, err.count("\n"), words in err) == (2, "", 1, True)


def test_inspect_gives_the_facts_as_json(run):
    (found,) = states(run("inspect", needs.data("formats/muse-lsl-noisy-af8.csv"), "--json"))
    assert found["channels"] == ["TP9", "AF7", "AF8", "TP10"]
    assert (found["sfreq"], found["n_samples"], found["gaps"], found["model"]) == (256, 15_192, [], "muse")
    assert min(found["quality"], key=lambda name: found["quality"][name].get("good", 0)) == "AF8"


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("openbci-gui-2017.txt", ["usual wiring is assumed", "cyton8, on Fp1", "Gaps 1: 25."]),
        ("brainflow-ganglion.csv", ["No shipped model fits"]),
        ("biosemi.bdf", ["too short", "Status"]),
        ("biograph-skin-conductance.txt", ["EEG none", "skin conductance, 32 Hz"]),
    ],
)
def test_inspect_says_what_was_found_and_assumed(run, name, words):
    code, out, _ = run("inspect", needs.data(f"formats/{name}"))
    assert code == 0
    assert [word for word in words if word not in " ".join(out.split())] == []


def test_volts_with_no_unit_are_reported_and_not_classified(run, tmp_path):
    path = write_rows(tmp_path / "volts.csv", "Fp1", eeg.noise(6, 250, 1) * 1e-6)
    assert "--unit V" in states(run("inspect", path, "--sfreq", 250, "--json"))[0]["problem"]
    assert run("classify", path, "--sfreq", 250)[0] == 2
    assert len(states(run("classify", path, "--sfreq", 250, "--unit", "V", "--json"))) == 3


def test_features_are_those_of_the_conditioned_windows(run, sitting):
    code, out, _ = run("features", sitting, "--channels", "Pz,Fp1")
    rows = list(csv.DictReader(out.splitlines()))
    samples = [window.samples_uv[0] for window in stresswave.windows(stresswave.read(sitting, channels="Pz"))]
    assert (code, len(rows)) == (0, 70)
    for name, values in [
        ("Pz.petrosian", stresswave.petrosian(samples)),
        ("Pz.alpha_energy", stresswave.band_energies(samples)[:, 2]),
    ]:
        assert np.median([float(row[name]) for row in rows] / values) == pytest.approx(1)


def test_features_of_a_recipe_into_a_file_with_a_gap_left_empty(run, tmp_path):
    source = needs.data("formats/openbci-gui-2017.txt")
    assert run("features", source, "--recipe", "hosseini2015", "--out", tmp_path / "f.csv")[:2] == (0, "")
    rows = list(csv.DictReader((tmp_path / "f.csv").read_text().splitlines()))
    assert not any("energy" in name for name in rows[0])
    assert [(row["usable"], row["O1.lempel_ziv"]) for row in rows if row["t"] == "10.0"] == [("0", "")]
    assert "hosseini2015" in run("features", source, "--recipe", "nope")[2]


@pytest.mark.parametrize("suffix", ["bdf", "csv"])
@pytest.mark.parametrize("name", ["muse-lsl-gaps.csv", "openbci-gui-2017.txt", "mind-monitor.zip"])
def test_convert_keeps_samples_gaps_and_annotations(run, tmp_path, name, suffix):
    source, target = needs.data(f"formats/{name}"), tmp_path / f"out.{suffix}"
    assert run("convert", source, "--out", target)[0] == 0
    before, after = stresswave.read(source), stresswave.read(target)
    assert (after.channels, after.sfreq, after.gaps) == (before.channels, before.sfreq, before.gaps)
    assert [note.text for note in after.annotations] == [note.text for note in before.annotations]
    onsets = [note.onset_s for note in before.annotations]
    assert [note.onset_s for note in after.annotations] == pytest.approx(onsets, abs=1e-5)
    np.testing.assert_allclose(after.samples_uv(), before.samples_uv(), rtol=0, atol=UV_PER_COUNT / 2 + 1e-9)


def test_other_programs_read_the_bdf(run, tmp_path):
    source, target = needs.data("formats/edfplus-subsecond.edf"), tmp_path / "out.bdf"
    run("convert", source, "--out", target)
    expected = stresswave.read(source).samples_uv()[0]
    raw = mne.io.read_raw_bdf(target, verbose="error")
    np.testing.assert_allclose(raw.get_data()[0] * 1e6, expected, atol=0.012)
    np.testing.assert_allclose(edfio.read_bdf(target).signals[0].data, expected, atol=0.012)
    assert raw.annotations.description[0] == "XLSpike"


@pytest.mark.parametrize("suffix", ["bdf", "csv"])
def test_convert_keeps_labelled_stretches_large_offsets_and_text_as_text(run, tmp_path, suffix):
    samples, labels = eeg.noise(8, 250, 1) + 900_000, ["rest"] * 500 + ["=SUM(A1)"] * 1500
    source = write_rows(tmp_path / "in.txt", "Fp1,label", [samples[0], labels])
    run("convert", source, "--sfreq", 250, "--out", tmp_path / f"out.{suffix}")
    after = stresswave.read(tmp_path / f"out.{suffix}")
    assert [(each.onset_s, each.duration_s, each.text) for each in after.annotations] == [
        (0, 2, "rest"),
        (2, 6, "=SUM(A1)"),
    ]
    np.testing.assert_allclose(after.samples_uv(), samples, rtol=0, atol=0.25)
    assert b'"=SUM' not in (tmp_path / f"out.{suffix}").read_bytes()


def test_convert_overwrites_nothing_unasked_and_leaves_nothing_on_failure(run, tmp_path):
    source = write_rows(tmp_path / "in.csv", "t,Fp1", [np.arange(500) / 250, *eeg.noise(2, 250, 1)])
    (tmp_path / "old.csv").write_text("keep")
    assert "the recording itself" in run("convert", source, "--out", source, "--overwrite")[2]
    assert "--overwrite" in run("convert", source, "--out", tmp_path / "old.csv")[2]
    assert ".bdf or .csv" in run("convert", source, "--out", tmp_path / "a.edf")[2]
    no_eeg = needs.data("formats/biograph-skin-conductance.txt")
    assert run("convert", no_eeg, "--out", tmp_path / "old.csv", "--overwrite")[0] == 2
    assert sorted(path.name for path in tmp_path.iterdir()) == ["in.csv", "old.csv"]
    assert (tmp_path / "old.csv").read_text() == "keep"

"""The check that stands behind every format, and the advice that it gives. The signals are simulated."""

import json

import numpy as np
import pytest

from rigs.eeg import noise
from rigs.recordings import command, edf_bytes, write_rows
from stresswave import read
from stresswave.recordings.reading import read_listed

UV = 5 * noise(8, 250, 3)
ROWS = np.arange(2000)
HUM = np.sin(2 * np.pi * 50 / 250 * ROWS)
KEPT = ROWS % 50 < 47
DOUBTFUL = {
    "348 Hz": ("time,Fp1", [ROWS / 348, UV[0]]),
    "fixed beat": ("time,Fp1", [ROWS[KEPT] / 250, UV[0, KEPT]]),
    "only count": ("time,Fp1,Fp2", [ROWS / 250, UV[0], ROWS % 16]),
    "count or switch": ("time,Fp1,Fp2", [ROWS / 250, UV[0], ROWS // 20 % 2 * 5]),
    "may hold motion": ("time,ch1,ch2,ch3", [ROWS / 250, *UV[:2], 1 + UV[2] / 5000]),
    "implausibly large": ("time,Fp1", [ROWS / 250, 1e9 * UV[0]]),
    "no column is named as EEG": ("time,foo,bar", [ROWS / 250, *UV[:2]]),
    "Every EEG channel is flat": ("time,Fp1", [ROWS / 250, ROWS // 1000 + 5]),
}


@pytest.mark.parametrize("words", DOUBTFUL)
def test_each_sign_of_a_misread_layout_is_logged_with_the_files_name(tmp_path, caplog, words):
    (warning,) = read(write_rows(tmp_path / "odd.csv", *DOUBTFUL[words])).warnings
    assert words in warning
    assert f"odd.csv: {warning}" in caplog.text


@pytest.mark.parametrize("name", ["inspect", "classify", "features", "convert", "train"])
def test_every_command_warns_once(tmp_path, capsys, caplog, name):
    for label, samples in zip(("calm", "stress"), noise(8, 348, 2), strict=True):
        write_rows(tmp_path / f"{label}.csv", "time,Fp1", [np.arange(len(samples)) / 348, samples])
    (tmp_path / "manifest.csv").write_text("path,subject,label\ncalm.csv,a,calm\nstress.csv,a,stress\n")
    out = {"convert": ["--out", tmp_path / "a.bdf"], "train": ["--out", tmp_path / "a.swm"]}.get(name, [])
    command(capsys, name, tmp_path / ("manifest.csv" if name == "train" else "stress.csv"), *out)
    assert caplog.text.count("stress.csv: No known EEG device samples at 348 Hz") == 1


def test_counters_and_pins_among_unnamed_columns_are_left_out_before_the_inputs_are_named(tmp_path):
    path = write_rows(
        tmp_path / "a.csv", "", [ROWS % 16, ROWS // 70 % 2 * 255, UV[0], ROWS // 2 % 100, UV[1]]
    )
    for channels in (None, "Fp1,Fp2", "AUX1,AUX2,Fp1,AUX3,Fp2"):
        np.testing.assert_allclose(read(path, sfreq=250, channels=channels).samples_uv(), UV[:2])


@pytest.mark.parametrize(
    ("heading", "values", "advice"),
    [
        ("Fp1", 1000 * UV[0], "add --unit nV"),
        ("Fp1 (mV)", UV[0], "add --unit uV"),
        ("Fp1 (uV)", UV[0] / 1000, "add --unit mV"),
        ("Fp1", UV[0] + 20_000 * HUM, "mains hum"),
        ("Fp1 (uV)", 1000 * UV[0], "loose"),
    ],
)
def test_a_unit_is_suggested_only_where_it_gives_eeg(tmp_path, heading, values, advice):
    path = write_rows(tmp_path / "a.csv", f"time,{heading}", [ROWS / 250, values])
    (warning,) = read(path).warnings
    assert (advice in warning, "--unit" in warning) == (True, "--unit" in advice)
    if "--unit" in advice:
        np.testing.assert_allclose(read(path, unit=advice.split()[-1]).samples_uv(), UV[:1])


def test_the_users_unit_overrules_a_header_even_a_plausible_one(tmp_path):
    steps = (10 * UV[0]).astype(int)
    (tmp_path / "a.edf").write_bytes(edf_bytes([("Fp1", "uV", 250, steps)]))
    recording = read(tmp_path / "a.edf", unit="mV")
    np.testing.assert_allclose(recording.samples_uv()[0], 100 * steps, atol=1e-6)
    assert "Leave out --unit" in recording.warnings[0]


@pytest.mark.parametrize(
    ("heading", "uv", "factor"),
    [
        ("Fp1", UV[0], 1000),
        ("Fp1 (uV)", UV[0], 1000),
        ("Fp1 (uV)", UV[0], 1),
        ("Fp1 (uV)", 9000 * HUM, 1),
        ("Fp1 (V)", UV[0], 1e6),
    ],
)
def test_a_unit_for_a_whole_manifest_spares_the_headers_that_are_right(tmp_path, heading, uv, factor):
    path = write_rows(tmp_path / "a.csv", heading, [uv / factor])
    recording = read_listed(path, channels=None, sfreq=250, unit="mV")
    np.testing.assert_allclose(recording.samples_uv()[0], uv, atol=1e-3)


def test_the_advice_for_dead_inputs_keeps_each_live_one_in_its_place(tmp_path, capsys):
    railed = np.full(2000, 187_500.0)
    inputs = [UV[0], railed, UV[1], *[railed] * 5]
    path = write_rows(
        tmp_path / "a.txt", "%OpenBCI Raw EEG Data\n%Sample Rate = 250 Hz", [ROWS % 256, *inputs]
    )
    assert "--channels Fp1,AUX2,C3." in json.loads(command(capsys, "inspect", path, "--json")[1])["notes"][-1]
    np.testing.assert_allclose(read(path, channels="Fp1,AUX2,C3").samples_uv(), UV[:2])


def test_the_numbered_inputs_of_a_cap_can_be_named_though_some_are_spelt_as_sites(tmp_path):
    path = write_rows(tmp_path / "a.csv", "A1,A2,A3,C3", [*UV, UV[0]])
    np.testing.assert_allclose(read(path, sfreq=250, channels="Fp1,AUX2,Fp2").samples_uv(), UV[::2])


def test_a_list_for_a_live_amplifier_also_picks_among_named_channels(tmp_path):
    path = write_rows(tmp_path / "a.csv", "Fp1,Fp2,ECG", UV)
    recording = read(path, sfreq=250, channels="Fp2,unused2,ECG")
    assert (recording.channels, recording.signals[0].kind) == (("Fp2",), "ecg")

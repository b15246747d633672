"""Cuts of users' files, each with the value that its source gives, and the advice that each produces."""

import json
import re
import shlex

import numpy as np
import pytest

from rigs import needs
from rigs.recordings import command
from stresswave import InputError, read

MUSE = ("TP9", "AF7", "AF8", "TP10")
UNICORN = ("Fz", "C3", "Cz", "C4", "Pz", "PO7", "Oz", "PO8")


def field(name, **options):
    return read(needs.data(f"field/{name}"), **options)


@pytest.mark.parametrize(
    ("name", "channels", "sfreq", "n_samples"),
    [
        ("muselab-rows.csv", MUSE, 256, 1803),
        ("unicorn.csv", UNICORN, 250, 999),
        ("unicorn-lsl.xdf", UNICORN, 250, 1509),
        ("cyton-sd-card.txt", ("Fp1", "Fp2", "C3", "C4", "P7", "P8", "O1", "O2"), 250, 1498),
    ],
)
def test_the_channels_rate_and_length(name, channels, sfreq, n_samples):
    recording = field(name)
    assert (recording.channels, recording.sfreq, recording.n_samples) == (channels, sfreq, n_samples)
    assert (recording.gaps, recording.warnings) == ((), ())


def test_muse_labs_pulse_has_its_own_rate():
    assert field("muselab-rows.csv").signal("pulse").sfreq == 64


def test_a_stamp_from_another_clock_does_not_hide_the_gap():
    recording = field("muse-reconnect.xdf")
    (gap,) = recording.gaps
    assert (gap.onset_s * 256, gap.duration_s) == pytest.approx((1404, 44.5), abs=1, rel=0.002)
    assert recording.duration_s == pytest.approx(67.0, abs=0.2)


def test_either_of_two_streams_of_one_name():
    assert "--stream 1 or --stream 2" in field("two-muses.xdf").warnings[0]
    for stream, n_samples in [(1, 2568), (2, 2436), ("y" * 20 + "8", 2568)]:
        recording = field("two-muses.xdf", stream=stream)
        assert (recording.n_samples, recording.warnings) == (n_samples, ())
    assert read(f"{needs.data('field/two-muses.xdf')}#1").n_samples == 2568
    with pytest.raises(InputError, match=r"2 streams 'Muse'.*1: Muse.*2: Muse"):
        field("two-muses.xdf", stream="Muse")


def test_the_bits_that_gui_4_reversed():
    recording = field("gui4-bit-reversed.bdf")
    assert recording.samples_uv().std(axis=1) == pytest.approx([124, 239, 444, 172], abs=0.6)
    assert any("Repaired" in note for note in recording.notes)


def test_the_microvolts_that_gui_6_stored_as_counts():
    first = needs.data("field/gui6-scale.bdf").read_bytes()[3328:3331]
    assert field("gui6-scale.bdf").samples_uv()[0, 0] == int.from_bytes(first, "little", signed=True)


def test_opensignals_inputs_are_its_last_six_columns():
    recording = field("opensignals.txt")
    assert (recording.channels, recording.sfreq) == (("A1", "A2", "A3", "A4", "A5", "A6"), 1000)
    assert "ADC counts" in recording.warnings[0]
    named = field("opensignals.txt", channels="AUX1,AUX2,AUX3,Fp1")
    assert (named.channels, named.warnings) == (("Fp1",), ())
    counts = np.loadtxt(needs.data("field/opensignals.txt"), usecols=8)
    np.testing.assert_allclose(named.samples_uv()[0], (counts - 512) * 0.07713, rtol=1e-4)


def test_the_sd_cards_counts():
    lines = needs.data("field/cyton-sd-card.txt").read_text().splitlines()[2:]
    counts = [int(line.split(",")[3], 16) - 2**24 for line in lines]
    np.testing.assert_allclose(
        field("cyton-sd-card.txt").samples_uv()[2], np.multiply(counts, 0.02235), rtol=1e-4
    )


@pytest.mark.parametrize("options", [{}, {"sfreq": 128}])
def test_an_emotiv_export_with_no_raw_eeg(options):
    with pytest.raises(InputError, match="no raw EEG"):
        field("emotivpro-no-raw.csv", **options)


def test_hum_is_not_a_wrong_unit():
    recording = field("cyton-hum-nv-hint.txt")
    assert "hum" in recording.warnings[0]
    assert "--unit" not in " ".join(recording.notes)


def inspected(capsys, path, *flags):
    """What `inspect` found, or None, and all that it said."""
    code, out, err = command(capsys, "inspect", path, "--json", *flags)
    found = json.loads(out) if code == 0 else None
    return found, [*found["notes"], found["problem"] or ""] if found else [err]


def good_share(found):
    return np.mean([words.get("good", 0) + words.get("blink", 0) for words in found["quality"].values()])


def test_every_piece_of_advice_that_the_shared_files_produce_helps(capsys):
    sites = ["Fp1", "Fp2", "T3", "T4", "Pz", "Cz", "Fz", "O1", "O2", "C3", "C4", "P3", "P4", "F3"]
    followed = set()
    for path in sorted([*needs.data("field").iterdir(), *needs.data("formats").iterdir()]):
        if path.stat().st_size > 1e6:
            continue
        before, said = inspected(capsys, path)
        # What only says how to change an assumption is no advice.
        for text in (text for text in said if not re.search("sets another|If yours differs", text)):
            if "record it again" in text:
                assert not re.search(rb"\n[\d-]", path.read_bytes())
            elif "--sfreq" in text:
                n_columns = int(re.search(r"its (\d+) columns", text)[1])
                after, _ = inspected(capsys, path, "--sfreq", 128, "--channels", ",".join(sites[:n_columns]))
                assert (after["problem"], after["warnings"], after["model"]) == (None, [], "five")
                followed.add("--sfreq")
            elif "Name them in order with --channels" in text:
                after, _ = inspected(capsys, path, "--channels", ",".join(sites[: len(before["channels"])]))
                assert (before["model"], bool(after["model"])) == (None, True)
                followed.add("names")
            elif "--" in text:
                flags = re.findall(r"(--\w+) (\S+?)(?:\.$| or )", text)
                assert flags, text
                for flag, value in flags:
                    after, said_after = inspected(capsys, path, flag, *shlex.split(value))
                    assert (text in said_after, after["warnings"], bool(after["model"])) == (False, [], True)
                    assert flag != "--channels" or good_share(after) >= good_share(before)
                    followed.add(flag)
    assert followed == {"--sfreq", "names", "--channels", "--stream"}


def test_classify_says_which_inputs_to_keep_and_then_no_window_is_poor(capsys, caplog):
    arguments = ("classify", needs.data("field/cyton-two-wired.txt"), "--baseline-seconds", 0, "--json")
    command(capsys, *arguments)
    assert "add --channels Fp1,Fp2." in caplog.text
    _, out, _ = command(capsys, *arguments, "--channels", "Fp1,Fp2")
    states = [json.loads(line)["state"] for line in out.splitlines()]
    assert (len(states), "poor_signal" in states) == (4, False)

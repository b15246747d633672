"""The variations that the makers' sources and manuals allow. The signals are simulated."""

import json

import numpy as np
import pytest

from rigs.eeg import noise
from rigs.recordings import RESAVED, gui_bdf_bytes, write_rows
from stresswave import InputError, read
from stresswave.stream import UV_PER_COUNT

N = 1500
UV = np.random.default_rng(1).normal(0, 20, (16, N)).round(3)
ROWS, ONES = np.arange(N), np.ones(N)
START = 1_700_000_000


@pytest.fixture
def path(tmp_path, monkeypatch):
    monkeypatch.setattr("stresswave.recordings.text.lines._BATCH_CHARS", 30_000)
    return tmp_path / "recording.txt"


def gaps(recording):
    return [(round(gap.onset_s * recording.sfreq), gap.n_samples) for gap in recording.gaps]


@pytest.mark.parametrize(
    ("header", "empty"),
    [
        ("timestamps,eeg_1,eeg_2,eeg_3,eeg_4,ppg_1,acc_1", ""),
        ("time,Fp1,Fp2,T3,T4,PPG,AccX", "NaN"),
        ("time,ch1,ch2,ch3,ch4,PPG,barometer", ""),
    ],
)
@pytest.mark.parametrize("n_motion", [0, 300])
def test_rows_of_other_sensors_are_not_lost_samples_but_a_pause_is(path, header, empty, n_motion):
    rows = [(n / 256 + 2 * (n >= 900), *UV[:4, n], empty, empty) for n in ROWS]
    rows += [(1.001 + n / 64, *[empty] * 4, UV[5, n], empty) for n in range(300)]
    rows += [(0.002 + n / 52, *[empty] * 5, 0.98) for n in range(n_motion)]
    columns = zip(*((f"{START + row[0]:.6f}", *row[1:]) for row in sorted(rows)), strict=True)
    recording = read(write_rows(path, header, list(columns)))
    assert (recording.sfreq, recording.n_samples, gaps(recording)) == (256, N, [(900, 512)])
    pulse = recording.signal("pulse")
    assert (pulse.sfreq, pulse.start_s) == pytest.approx((64, 1.001))
    np.testing.assert_array_equal(pulse.samples(), UV[5, :300])


def test_a_slower_sensor_on_some_of_the_eegs_rows(path):
    ecg = [value if n % 2 == 0 else "" for n, value in enumerate(UV[1])]
    recording = read(write_rows(path, "time,Fp1,ECG", [ROWS / 250, UV[0], ecg]))
    assert (recording.sfreq, recording.gaps, recording.signal("ecg").sfreq) == (250, (), 125)


def test_rows_that_start_with_an_osc_address(path):
    lines = []
    for n in ROWS:
        lines.append(f"{START + n // 12 * 12 / 256:.6f}, Person0/eeg, {', '.join(map(str, UV[:5, n]))}")
        lines += [
            f"{START + n / 256:.6f}, Person0/{other}, 1, 1, 1, 1" for other in ("acc", "eeg/q") if n % 5 == 0
        ]
    path.write_text("\n".join(lines) + "\n")
    recording = read(path)
    assert (recording.channels[0], recording.sfreq, recording.gaps) == ("TP9", 256, ())
    np.testing.assert_array_equal(recording.samples_uv(), UV[:4])


def sd_lines(counts, first=0):
    rows = (
        f"{(first + n) % 256:02X}," + ",".join(f"{v & 0xFFFFFF:06X}" for v in row)
        for n, row in enumerate(counts.T)
    )
    return [row + (",FFB0,0E60,03B0" if n % 10 == 0 else "") for n, row in enumerate(rows)]


COUNTS = (UV / UV_PER_COUNT).astype(int)


@pytest.mark.parametrize(
    "ending",
    [b"", b"DC,0012", bytes(70_000), b"\xff" * 70_000, b"\n%Total time mS:\n00001770\n%block, uS\n\0\0old\n"],
    ids=["none", "cut", "zeros", "erased", "footer"],
)
@pytest.mark.parametrize("n_inputs", [8, 16])
def test_an_sd_card_file_however_it_ends(path, n_inputs, ending):
    path.write_bytes("\n".join(["%STOP AT", "00010C2B", *sd_lines(COUNTS[:n_inputs]), ""]).encode() + ending)
    recording = read(path)
    assert (recording.format, recording.sfreq, recording.gaps) == ("OpenBCI SD card", 250, ())
    np.testing.assert_allclose(recording.samples_uv(), UV[:n_inputs], atol=0.03)


def test_the_sd_cards_stamps_give_its_rate_and_its_pauses_and_its_counter_a_damaged_row(path):
    lines = ["%STOP AT", f"{1000:08X}", *sd_lines(COUNTS[:8, :1000]), "%START AT", f"{3010:08X}"]
    lines += ["%STOP AT", f"{13_010:08X}", *sd_lines(COUNTS[:8, 1000:])]
    lines[302] = lines[302][:20]
    path.write_text("\n".join(lines))
    recording = read(path)
    assert (recording.sfreq, gaps(recording)) == (500, [(300, 1), (1000, 5000)])
    assert "line 303" in " ".join(recording.notes)


EEG_NAMES = ",".join(f"EEG {n}" for n in range(1, 9))


@pytest.mark.parametrize(
    ("header", "counter_first"),
    [
        (f"{EEG_NAMES},ACC X,ACC Y,ACC Z,GYR X,GYR Y,GYR Z,CNT,BAT,VALID", True),
        ("FZ,C3,CZ,C4,PZ,PO7,OZ,PO8,AccX,AccY,AccZ,GyrX,GyrY,GyrZ,Battery,Counter,Validation", False),
        ("", True),
        ("", False),
    ],
)
def test_a_unicorns_counter_and_validation_show_its_losses(path, header, counter_first):
    pair = [ROWS + 7 * (ROWS >= 1000), 80 * ONES][:: 1 if counter_first else -1]
    recording = read(write_rows(path, header, [*UV[:14], *pair, ROWS // 3 != 100]))
    assert (recording.channels[:3], recording.sfreq) == (("Fz", "C3", "Cz"), 250)
    assert gaps(recording) == [(300, 3), (1000, 7)]


def test_a_unicorns_inputs_are_picked_under_either_name_or_named_anew(path):
    write_rows(path, f"{EEG_NAMES},Battery Level,Validation Indicator", [*UV[:8], ONES, ONES])
    for channels, rows in [("Pz,Cz", [4, 2]), ("EEG 3", [2]), ("Fp1,Fp2", [0, 1])]:
        np.testing.assert_array_equal(read(path, channels=channels).samples_uv(), UV[rows])


def test_a_unicorns_bare_eeg_is_known_by_the_files_name(tmp_path):
    recording = read(write_rows(tmp_path / "UnicornRecorder_20240101_120000.csv", "", UV[:8]))
    assert (recording.channels[:3], recording.sfreq) == (("Fz", "C3", "Cz"), 250)


def test_the_columns_of_emotivs_firmware_are_not_eeg(path):
    header = "Timestamp,EEG.Counter,EEG.Interpolated,EEG.T7,EEG.LA,EEG.FwClockTime,EEG.SaturationFlag"
    write_rows(path, header, [START + ROWS / 128, ROWS % 128, 0 * ONES, *UV[:4]])
    assert read(path).channels == ("T7", "EEG.LA")


def test_a_stamp_that_is_split_into_seconds_and_milliseconds(path):
    header = "title:a, sampling:128, labels:COUNTER AF3 TIME_STAMP_s TIME_STAMP_ms, chan:4"
    at = ROWS + 1280 * (ROWS >= 768)
    recording = read(write_rows(path, header, [at % 128, UV[0], START + at // 128, at % 128 * 1000 // 128]))
    assert (recording.sfreq, gaps(recording)) == (128, [(768, 1280)])
    assert "rows a second" not in " ".join(recording.notes)


def emotiv(path):
    header = (
        "title:a, headset type:INSIGHT, sampling rate:eeg_128;mot_32;pm_0.1, samples:1500 , version:2.2,\n"
    )
    header += "Timestamp,EEG.Counter,EEG.Interpolated,EEG.AF3,EEG.T7,EEG.RawCq,MarkerIndex,MarkerValueInt,"
    header += "CQ.AF3,MOT.Q0,PM.Stress.Raw,POW.AF3.Theta"
    filled = np.isin(ROWS, [50, *range(600, 640)])
    marks = [np.where(ROWS == 256, value, "") for value in ("1", "22")]
    slow = [np.where(ROWS % every == 0, "0.5", "") for every in (4, 1280, 16)]
    stamps = [f"{START + n / 128.03:.6f}" for n in ROWS]
    return write_rows(path, header, [stamps, ROWS % 128, filled, *(4200 + UV[:3]), *marks, 4 * ONES, *slow])


@pytest.mark.parametrize("variant", ["UTF-16", "Windows-1252", "decimal commas", "quoted"])
def test_emotivpro_with_raw_eeg(path, variant):
    path.write_bytes(RESAVED[variant](emotiv(path).read_text()))
    recording = read(path)
    assert (recording.channels, recording.sfreq, gaps(recording)) == (("AF3", "T7"), 128, [(600, 40)])
    assert [(note.onset_s, note.text) for note in recording.annotations] == [(2, "22")]
    np.testing.assert_allclose(recording.samples_uv()[:, :600], 4200 + UV[:2, :600])


def opensignals(path, columns, *devices):
    described = json.dumps({f"00:0{at}": {"sampling rate": 1000, **each} for at, each in enumerate(devices)})
    return write_rows(path, f"# OpenSignals Text File Format\n# {described}\n# EndOfHeader", columns, "\t")


BITALINO = {"device": "bitalino_rev", "column": ["nSeq", "I1", "I2", "O1", "O2", "A2", "A4"]}
BITALINO |= {"label": ["A2", "A4"], "sensor": ["ECGBIT", "EEGBITREV"], "resolution": [4, 1, 1, 1, 1, 10, 10]}


@pytest.mark.parametrize("is_converted", [False, True])
def test_a_bitalino_with_named_sensors_and_a_loss(path, is_converted):
    counts = (512 + 5 * UV[:2]).round()
    uv = (counts[1] / 1024 - 0.5) * 3.3e6 / 41_782
    columns = [
        (ROWS + 3 * (ROWS >= 700)) % 16,
        *[ROWS // 99 % 2] * 4,
        counts[0],
        uv if is_converted else counts[1],
    ]
    recording = read(opensignals(path, columns, BITALINO), channels="Fp1")
    assert (gaps(recording), recording.signals[0].kind, recording.warnings) == ([(700, 3)], "ecg", ())
    np.testing.assert_allclose(recording.samples_uv()[0, :700], uv[:700], atol=1e-9)


def test_two_plux_devices_stand_side_by_side_in_their_positions(path):
    plux = {"device": "biosignalsplux", "column": ["nSeq", "DI", "CH1"], "label": ["CH1"], "resolution": [16]}
    devices = [{**plux, "sensor": ["EEG"], "position": 1}, {**plux, "sensor": ["EMG"], "position": 0}]
    counts = (32_768 + 300 * UV[:2]).round()
    recording = read(opensignals(path, [ROWS, ONES, counts[0], ROWS, ONES, counts[1]], *devices))
    np.testing.assert_allclose(recording.samples_uv()[0], (counts[1] / 65_536 - 0.5) * 3 / 0.04199, atol=1e-9)


def test_an_opensignals_header_that_does_not_fit_is_refused(path):
    with pytest.raises(InputError, match="describes the columns"):
        read(opensignals(path, [ROWS % 16, ONES, UV[0]], BITALINO))


@pytest.mark.parametrize("offset_uv", [0, 800, 40_000])
@pytest.mark.parametrize("hum_uv", [0, 300])
def test_a_gui_bdf_is_repaired_only_if_its_samples_show_the_fault(path, offset_uv, hum_uv):
    uv = 5 * noise(8, 250, 8) + offset_uv + hum_uv * np.sin(2 * np.pi * 50 / 250 * np.arange(2000))
    uv[6:] = 0
    files = {
        "correct": gui_bdf_bytes(uv / UV_PER_COUNT),
        "version 4": gui_bdf_bytes(uv / UV_PER_COUNT, reverses_bits=True),
        "version 6": gui_bdf_bytes(uv),
    }
    for kind, data in files.items():
        path.write_bytes(data)
        recording = read(path)
        np.testing.assert_allclose(recording.samples_uv(), uv, atol=1 if kind == "version 6" else 0.05)
        assert any("GUI" in note for note in recording.notes) == (kind != "correct")


@pytest.mark.parametrize(
    ("stored", "motion", "is_repaired"),
    [
        (UV[:8] / 3, 0, False),
        (noise(6, 250, 8), 500, False),
        (100 * noise(6, 250, 8), 0xFFFF, True),
        (UV[:8] + UV[8], 0, True),
        (noise(6, 250, 8) * np.where(ROWS < 500, 1, 100), 0, True),
    ],
    ids=["shorted", "true motion", "noisy with -1 g", "muscle at the reference", "mostly noisy"],
)
def test_the_evidence_for_microvolts_stored_as_counts(path, stored, motion, is_repaired):
    path.write_bytes(gui_bdf_bytes(np.vstack([stored, motion * ONES]), n_motion=1))
    recording = read(path, channels="EEG 1")
    gain = 1 if is_repaired else UV_PER_COUNT
    np.testing.assert_allclose(recording.samples_uv()[0], stored[0].astype(int) * gain, atol=0.03)
    assert any("Repaired" in note for note in recording.notes) == is_repaired


def test_only_a_long_wait_between_the_guis_records_is_a_gap(path):
    path.write_bytes(gui_bdf_bytes(noise(8, 250, 8), stamps=[1, 1, 3, 4, 25, 26, 26, 28]))
    assert gaps(read(path)) == [(1000, 5000)]


def test_an_sd_card_file_that_a_spreadsheet_saved_is_refused_for_that_reason(path):
    lines = [line.replace(",00", ",") for line in sd_lines(abs(COUNTS[:8]))]
    path.write_text("\n".join(["%STOP AT,,", "00010C2B,,", *lines]))
    with pytest.raises(InputError, match="as it is on the card"):
        read(path)


def test_an_input_that_is_unreadable_throughout_is_not_called_empty(path):
    columns = [START + ROWS / 256, ["(800.5)"] * N, *UV[:4]]
    with pytest.raises(InputError, match="is not a number"):
        read(write_rows(path, "timestamps,eeg_1,eeg_2,eeg_3,eeg_4,acc_1", columns))

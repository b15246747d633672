"""Each kind of text recording, with the quirks of real ones. The signals are simulated."""

from datetime import datetime, timedelta

import numpy as np
import pytest
from brainflow import BoardIds, BoardShim, DataFilter

from rigs.recordings import RESAVED, write_rows
from stresswave import InputError, read

N = 1500
UV = np.random.default_rng(1).normal(0, 20, (16, N)).round(3)
ROWS = np.arange(N)
START = 1_700_000_000
ZEROS = np.zeros(N)


@pytest.fixture
def path(tmp_path, monkeypatch):
    # Several batches to a file, so that clean ones take the quick path and the rest the careful one.
    monkeypatch.setattr("stresswave.recordings.text.lines._BATCH_CHARS", 6000)
    return tmp_path / "recording.txt"


def times_of_day(sfreq, start=datetime(2024, 5, 1, 12), form="%H:%M:%S.%f"):
    return [(start + timedelta(seconds=row // 10 * 10 / sfreq)).strftime(form)[:-3] for row in range(N)]


def gui(path, n_inputs, sfreq, counter, after, names=None, count=True):
    lines = ["%OpenBCI Raw EEG Data", f"%Number of channels = {n_inputs}" if count else "%"]
    lines += [f"%Sample Rate = {sfreq}.0 Hz", *([names] if names else [])]
    return write_rows(path, "\n".join(lines), [counter, *UV[:n_inputs], *after], ", ")


def assert_whole(recording, n_inputs, sfreq):
    assert (recording.sfreq, recording.gaps) == (sfreq, ())
    np.testing.assert_array_equal(recording.samples_uv(), UV[:n_inputs])


@pytest.mark.parametrize("variant", RESAVED)
def test_the_way_a_table_is_saved_changes_nothing(path, variant):
    kept = np.delete(ROWS, slice(500, 750))
    marks = np.where(ROWS == 800, "pensé", "")
    columns = [ROWS / 250, UV[0], UV[1] / 1000, UV[2], marks]
    write_rows(path, "Time (s),Fp1 (µV),T3 (mV),ECG,marker", [column[kept] for column in columns])
    path.write_bytes(RESAVED[variant](path.read_text()))
    recording = read(path)
    assert (recording.channels, recording.sfreq, recording.n_samples) == (("Fp1", "T3"), 250, 1250)
    assert [(gap.onset_s, gap.n_samples) for gap in recording.gaps] == [(2, 250)]
    assert [(note.onset_s, note.text) for note in recording.annotations] == [(3.2, "pensé")]
    np.testing.assert_allclose(recording.samples_uv()[:, kept], UV[:2, kept])


@pytest.mark.parametrize(
    ("n_inputs", "sfreq", "counter", "after"),
    [
        pytest.param(8, 250, ROWS, [], id="2013"),
        pytest.param(8, 250, ROWS % 256, [ZEROS] * 3, id="2015"),
        pytest.param(8, 250, ROWS % 256, [*[ZEROS] * 5, times_of_day(250)], id="digital pins"),
        pytest.param(16, 125, 2 * ROWS % 256, [*[ZEROS] * 3, times_of_day(125)], id="Daisy"),
        pytest.param(4, 200, ROWS % 201, [*[ZEROS] * 3, times_of_day(200)], id="Ganglion"),
        pytest.param(
            8, 250, ROWS % 256, [times_of_day(250, datetime(2024, 5, 1, 23, 59, 57))], id="midnight"
        ),
    ],
)
def test_early_gui_files_do_not_say_how_many_inputs_they_have(path, n_inputs, sfreq, counter, after):
    assert_whole(read(gui(path, n_inputs, sfreq, counter, after, count=False)), n_inputs, sfreq)


def test_a_row_of_zeros_in_place_of_the_names_is_no_sample(path):
    after = [*[ZEROS] * 13, START * 1000 + 4 * ROWS, times_of_day(250)]
    assert_whole(read(gui(path, 8, 250, ROWS % 256, after, ",".join(["0.0"] * 24))), 8, 250)


def test_repeated_names_and_rows_shorter_than_the_header(path):
    names = [
        "Sample Index",
        *(f"EXG Channel {n}" for n in range(4)),
        *["Other"] * 3,
        "Timestamp",
        "Other",
        "Extra",
    ]
    after = [*[ZEROS] * 3, START + ROWS // 2 / 100]
    assert_whole(read(gui(path, 4, 200, ROWS // 2 % 100, after, ", ".join(names))), 4, 200)


def test_inputs_keep_their_sites_when_columns_are_moved_or_deleted(path):
    header = (
        "%OpenBCI Raw EXG Data\n%Number of channels = 8\n%Sample Rate = 250 Hz\nEXG Channel 7,EXG Channel 0"
    )
    recording = read(write_rows(path, header, UV[:2]))
    assert recording.channels == ("Fp1", "O2")
    np.testing.assert_array_equal(recording.samples_uv(), UV[1::-1])


def test_railed_unused_inputs_do_not_spoil_the_unit_or_the_rest(path):
    railed = [np.full(N, -187_500.02)] * 6
    write_rows(
        path, "%OpenBCI Raw EEG Data\n%Sample Rate = 250 Hz", [ROWS % 256, *(UV[:2] + 60_000), *railed]
    )
    assert (read(path).problem, read(path).warnings, read(path).working_channels) == (
        None,
        (),
        ("Fp1", "Fp2"),
    )
    assert read(path, channels="T3,T4").channels == ("T3", "T4")


def test_a_counter_shows_a_loss_too_short_for_the_clock(path):
    kept = np.delete(ROWS, [255, 256, 257, 900])
    columns = [ROWS % 256, *UV[:8], np.array(times_of_day(250))]
    recording = read(
        write_rows(path, "%OpenBCI Raw EEG Data\n%Sample Rate = 250", [c[kept] for c in columns])
    )
    assert [(round(gap.onset_s * 250), gap.n_samples) for gap in recording.gaps] == [(255, 3), (900, 1)]


@pytest.mark.parametrize(
    ("board", "counter"),
    [
        ("CYTON_BOARD", ROWS % 256),
        ("CYTON_DAISY_BOARD", 2 * ROWS % 256),
        ("GANGLION_BOARD", ROWS // 2 % 100),
        ("GANGLION_NATIVE_BOARD", 100 + ROWS // 2 % 100),
        ("MUSE_2016_BOARD", ZEROS),
        ("MUSE_2_BOARD", ROWS // 12),
        ("MUSE_S_ATHENA_BOARD", ZEROS),
    ],
)
def test_what_brainflow_writes_for_each_board(path, board, counter):
    about = BoardShim.get_board_descr(BoardIds[board])
    data = np.random.default_rng(2).normal(size=(about["num_rows"], N))
    inputs, sfreq = about["eeg_channels"], about["sampling_rate"]
    data[inputs], data[0], data[about["marker_channel"]] = UV[: len(inputs)], counter, 7 * (sfreq == ROWS)
    data[about["timestamp_channel"]] = START + ROWS // 12 * 12 / sfreq
    DataFilter.write_file(data, str(path), "w")
    recording = read(path)
    assert_whole(recording, len(inputs), sfreq)
    assert ",".join(recording.channels) == about.get("eeg_names", "Ch1,Ch2,Ch3,Ch4")
    assert [(note.onset_s, note.text) for note in recording.annotations] == [(1, "7")]


@pytest.mark.parametrize("form", ["%Y-%m-%d %H:%M:%S.%f", "%d.%m.%Y %H:%M:%S.%f", "%M:%S.%f"])
def test_mind_monitors_events_are_not_samples(path, form):
    stamps = times_of_day(256, form=form)
    write_rows(path, "TimeStamp,Delta_TP9,RAW_TP9,RAW_AF7,AUX_RIGHT,Elements", [stamps, UV[5], *UV[:3]])
    lines = path.read_text().splitlines(keepends=True)
    for row in (512, 0):
        lines.insert(row + 1, f"{stamps[row]},,,,,/muse/elements/blink\n")
    path.write_text("".join(lines))
    recording = read(path)
    assert_whole(recording, 2, 256)
    assert [note.onset_s for note in recording.annotations] == [0, 2]


def test_biograph_with_eeg_among_other_sensors(path):
    header = "Export Channel Data with rate of 256 samples per second.\n\n"
    header += "Time,A: EEG,C: BVP,MyoScan-Pro - 1D\n ,2048,2048,256"
    recording = read(write_rows(path, header, [(ROWS + 1) / 256, *UV[:3]]), channels="Fp1")
    assert_whole(recording, 1, 256)
    assert [signal.kind for signal in recording.signals] == ["pulse"]


def test_an_e4_export_with_tags_a_late_signal_and_no_beats(tmp_path):
    write_rows(tmp_path / "BVP.csv", f"{START}.0\n64.0", UV[:1])
    write_rows(tmp_path / "EDA.csv", f"{START + 2}.0\n4.0", UV[1:2])
    (tmp_path / "IBI.csv").touch()
    (tmp_path / "tags.csv").write_text(f"{START + 5.5}\n")
    recording = read(tmp_path)
    assert [(each.start_s, each.n_samples) for each in recording.signals] == [(0, N), (2, N)]
    assert ([note.onset_s for note in recording.annotations], recording.beat_intervals) == ([5.5], None)


@pytest.mark.parametrize("n_cut", range(2, 24))
def test_a_last_line_that_is_cut_anywhere_is_left_out(path, n_cut):
    rows = (f"{row / 250:.3f},{800 + a:.3f},{800 + b:.3f}\n" for row, a, b in zip(ROWS, *UV[:2], strict=True))
    path.write_bytes(("t,Fp1,Fp2\n" + "".join(rows)).encode()[:-n_cut] + b"\0" * 40)
    np.testing.assert_allclose(read(path).samples_uv(), 800 + UV[:2, :-1])


@pytest.mark.parametrize(
    ("heading", "stamps"),
    [
        ("timestamp", START * 1000 + 4 * ROWS),
        ("ts", START * 1e6 + 4000 * ROWS),
        ("time", 4 * ROWS),
        ("time_ms", 4 * ROWS),
        ("Time:250Hz", ROWS / 250),
        ("", ROWS / 250),
        ("when", [f"2024-05-01T12:00:{row / 250:06.3f}Z" for row in ROWS]),
    ],
)
def test_the_rate_comes_from_times_in_any_usual_form(path, heading, stamps):
    assert_whole(read(write_rows(path, f"{heading},Fp1,Fp2", [stamps, *UV[:2]])), 2, 250)


@pytest.mark.parametrize(
    ("header", "first", "delimiter"),
    [
        (",Fp1,Fp2", [ROWS], ","),
        ("Fp1,Fp2", [ROWS + 1], ","),
        ("time,Fp1,Fp2", [ROWS], ","),
        ("# Fp1 Fp2", [], "  "),
        (",0,1", [ROWS], ","),
        ("", [ROWS], "\t"),
        ("Fp1|Fp2\nuV|uV", [], "|"),
    ],
)
def test_an_index_is_neither_a_channel_nor_a_clock(path, header, first, delimiter):
    write_rows(path, header, [*first, *UV[:2]], delimiter)
    with pytest.raises(InputError, match="--sfreq"):
        read(path)
    assert_whole(read(path, sfreq=200), 2, 200)


def test_one_column_with_decimal_commas_and_the_rate_above_it(path):
    write_rows(path, "Sampling rate: 512 Hz\nFp1", UV[:1])
    path.write_text(path.read_text().replace(".", ","))
    assert_whole(read(path), 1, 512)


def test_a_column_keeps_its_own_decimal_mark_and_a_total_is_no_sample(path):
    columns = [[f"{1 + row / 250:.3f}" for row in ROWS], [f"{uv:.3f}".replace(".", ",") for uv in UV[0]]]
    path.write_text(write_rows(path, "time;Fp1\ns;-", columns, ";").read_text() + "Total;12,5\n")
    assert_whole(read(path), 1, 250)


def test_missing_and_damaged_values_are_gaps(path):
    cells = UV[0].astype(object)
    cells[[100, 101, 700, 900]] = ["NaN", "", "#VALUE!", "12.5,3,4"]
    recording = read(write_rows(path, "Fp1,Fp2", [cells, UV[1]]), sfreq=100)
    assert [(gap.onset_s, gap.n_samples) for gap in recording.gaps] == [(1, 2), (7, 1), (9, 1)]
    assert "line 702: '#VALUE!' is not a number" in recording.notes[0]


def test_an_empty_input_keeps_its_place_when_inputs_are_named(path):
    recording = read(
        write_rows(path, "", [UV[0], [""] * N, UV[2], UV[3]]), sfreq=250, channels="Fp1,Fp2,T3,ECG"
    )
    assert (recording.channels, recording.signals[0].kind) == (("Fp1", "T3"), "ecg")
    np.testing.assert_array_equal(recording.samples_uv(), UV[[0, 2]])


def test_a_column_of_labels_gives_stretches(path):
    recording = read(write_rows(path, "Fp1,label", [UV[0], ROWS // 1000]), sfreq=100)
    assert [(each.onset_s, each.duration_s, each.text) for each in recording.annotations] == [
        (0, 10, "0"),
        (10, 5, "1"),
    ]


def test_a_comma_as_both_separator_and_decimal_mark_is_refused(path):
    path.write_text(write_rows(path, "Fp1,Fp2", UV[:2]).read_text().replace(".", ","))
    with pytest.raises(InputError, match=r"line 2: .*decimal mark"):
        read(path, sfreq=250)


def test_many_unreadable_rows_are_refused_with_the_first(path):
    with pytest.raises(InputError, match=r"line 3: '\(5\)' is not a number"):
        read(write_rows(path, "t,Fp1,Fp2", [ROWS / 250, ["1.5", "(5)"] * 750, UV[0]]))


@pytest.mark.parametrize(("unit", "factor"), [("V", 1e-6), ("mV", 1e-3)])
def test_an_implausible_amplitude_with_no_unit_offers_the_unit(path, unit, factor):
    write_rows(path, "t,Fp1", [ROWS / 250, UV[0] * factor])
    with pytest.raises(InputError, match=f"implausibly small.*--unit {unit}"):
        read(path).samples_uv()
    np.testing.assert_allclose(read(path, unit=unit).samples_uv(), UV[:1])


@pytest.mark.parametrize(
    "name",
    [
        "ECG",
        "EKG II",
        "Right AUX",
        "AUX_1",
        "Accel Channel 0",
        "ACC_X",
        "Gyro_Z",
        "Status",
        "STI 014",
        "HEOG",
        "CQ_AF3",
        *(
            "CNT",
            "BAT",
            "GYR X",
            "DI",
            "TTL",
            "quaternion_w",
            "Pitch",
            "lowAlpha",
            "PM.Stress.Raw",
            "Engagement",
        ),
    ],
)
def test_other_channels_are_never_eeg(path, name):
    assert read(write_rows(path, f"{name},ch1", UV[:2]), sfreq=250).channels == ("ch1",)
    assert read(write_rows(path, f"{name},Cz", UV[:2]), sfreq=250).channels == ("Cz",)


def test_channels_are_picked_under_any_spelling(path):
    write_rows(path, "EEG Fp1-Ref,t7.,EEG.P8,ECG", UV[:4])
    np.testing.assert_array_equal(read(path, sfreq=250, channels="T6,FP1,t3").samples_uv(), UV[[2, 0, 1]])
    with pytest.raises(InputError, match="no channel Pz; its EEG channels are Fp1, T7, P8"):
        read(path, sfreq=250, channels="Fp1,Pz")
    with pytest.raises(InputError, match="no EEG in ECG"):
        read(path, sfreq=250, channels="ECG")


def test_a_ganglion_that_loses_half_its_packets_is_still_at_200_hz(path):
    sent = ROWS + ROWS // 40 * 40
    columns = [sent // 2 % 100, *UV[:4], *[ZEROS] * 8, START + sent // 2 / 100, ZEROS]
    recording = read(write_rows(path, "", columns, "\t"))
    assert (recording.sfreq, len(recording.gaps), {gap.n_samples for gap in recording.gaps}) == (
        200,
        37,
        {40},
    )


def test_a_time_under_the_name_of_the_marker_is_no_marker(path):
    names = [
        "Sample Index",
        *(f"EXG Channel {n}" for n in range(8)),
        "Timestamp",
        "Marker",
        "Timestamp (Formatted)",
    ]
    recording = read(gui(path, 8, 250, ROWS % 256, [START + ROWS / 250, times_of_day(250)], ", ".join(names)))
    assert_whole(recording, 8, 250)
    assert recording.annotations == ()


def test_a_cut_last_line_that_was_given_a_line_end(path):
    path.write_text(write_rows(path, "Fp1,Fp2,AUX", UV[:3]).read_text() + "1.5,-1\n")
    assert_whole(read(path, sfreq=250), 2, 250)


@pytest.mark.parametrize("stamps", [times_of_day(250), [t.replace(".", ",") for t in times_of_day(250)]])
def test_gui_files_with_decimal_commas(path, stamps):
    values = [[f"{value:.3f}".replace(".", ",") for value in row] for row in [*UV[:8], ZEROS, ZEROS, ZEROS]]
    title = "%OpenBCI Raw EEG Data\n%Sample Rate = 250.0 Hz"
    assert_whole(read(write_rows(path, title, [ROWS % 256, *values, stamps], ", ")), 8, 250)
    with pytest.raises(InputError, match="line 3: the comma seems to be both"):
        read(write_rows(path, title, [ROWS % 256, *values, stamps], ","))


def test_even_stamps_inside_long_bursts_are_not_the_rate(path):
    stamps = [f"{START + row // 120 * 0.48 + row % 120 * 2e-5:.6f}" for row in ROWS]
    assert_whole(read(write_rows(path, "", [ROWS % 256, *UV[:8], *[ZEROS] * 13, stamps, ZEROS])), 8, 250)


def test_a_daisy_under_a_header_that_says_250_hz(path):
    recording = read(gui(path, 16, 250, 2 * ROWS % 256, [times_of_day(125)]))
    assert_whole(recording, 16, 125)
    assert "states 250 Hz; 125 Hz from the time stamps" in recording.notes[0]


def test_other_tables_as_wide_as_brainflows_are_not_taken_for_them(path):
    gui_rows = [ROWS % 256, *UV[:8], *[ZEROS] * 3, times_of_day(250), START * 1000 + 4 * ROWS]
    assert_whole(read(write_rows(path, "", gui_rows), channels="Fp1,Fp2,C3,C4,P7,P8"), 6, 250)
    recording = read(write_rows(path, "", [*UV[:5].round(), START + ROWS / 500]))
    assert (recording.format, len(recording.channels), recording.sfreq) == ("CSV", 5, 500)


@pytest.mark.parametrize(
    ("header", "first"),
    [
        pytest.param("Time,1,2", ROWS / 250, id="EDFbrowser"),
        pytest.param("'Elapsed time','EEG Fp1','EEG Fp2'\n'seconds','uV','uV'", ROWS / 250, id="rdsamp"),
        pytest.param(
            "'Elapsed time','Fp1','Fp2'\n'hh:mm:ss.mmm','uV','uV'",
            [f"'0:{row / 250:06.3f}'" for row in ROWS],
            id="PhysioNet",
        ),
        pytest.param("sampling:250\ntitle:a, labels:INTERPOLATED Fp1 Fp2, chan:3", ZEROS, id="TestBench"),
        pytest.param(
            "time,Fp1,Fp2",
            ["2024-05-01 12:18:00", *(f"18:{row // 25 / 10:04.1f}" for row in ROWS[1:])],
            id="Excel",
        ),
    ],
)
def test_the_exports_of_other_programs(path, header, first):
    assert_whole(read(write_rows(path, header, [first, *UV[:2]]), channels="Fp1,Fp2"), 2, 250)


def test_the_leads_of_an_ecg_are_not_eeg(path):
    recording = read(write_rows(path, "I,II,aVR,V1", UV[:4]), sfreq=250)
    assert (recording.channels, [signal.kind for signal in recording.signals]) == ((), ["ecg", "ecg"])

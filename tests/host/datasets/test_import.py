"""`datasets import`, on a folder that MNE-BIDS writes from simulated signal and on SAM 40's own files."""

import shlex
import shutil
import warnings

import mne
import mne_bids
import numpy as np
import pytest
import scipy.io

from rigs import needs
from rigs.eeg import noise
from rigs.recordings import command
from stresswave import read
from stresswave_host.datasets.manifest import read_manifest

EVENTS = mne.Annotations([1, 12, 15, 22], [9, 0, 2, 0], ["eyes open", "maths", "BAD_move", "end"])


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    root = tmp_path_factory.mktemp("bids")
    for seed, (subject, task) in enumerate([("01", "mixed"), ("01", "rest"), ("02", "mixed")]):
        uv = noise(24, 128, 2) + seed
        raw = mne.io.RawArray(uv * 1e-6, mne.create_info(["Fp1", "Fp2"], 128, "eeg"), verbose="error")
        raw.set_annotations(EVENTS if task == "mixed" else None)
        place = mne_bids.BIDSPath(subject, "a", task, root=root)
        with warnings.catch_warnings(action="ignore"):
            mne_bids.write_raw_bids(raw, place, format="EDF", allow_preload=True, verbose="error")
    return root


@pytest.fixture
def bids(written, tmp_path):
    return shutil.copytree(written, tmp_path / "study")


def imported(capsys, folder, label_map, *flags):
    code, _, err = command(capsys, "datasets", "import", "bids", folder, "--label-map", label_map, *flags)
    assert code == 0, err
    segments = read_manifest(folder / "manifest.csv")
    return [(each.subject, each.sitting, each.label, each.start_s, each.end_s) for each in segments]


def test_events_and_tasks_become_stretches(bids, capsys):
    lines = imported(capsys, bids, "rest=calm,eyes open=calm,maths=stress,end=skip")
    mixed = [("ses-a", "calm", 1, 10), ("ses-a", "stress", 12, 22)]
    assert lines == [
        *(("sub-01", *line) for line in [*mixed, ("ses-a", "calm", None, None)]),
        *(("sub-02", *line) for line in mixed),
    ]
    assert read(read_manifest(bids / "manifest.csv")[0].path).channels == ("Fp1", "Fp2")


def test_a_skipped_event_is_cut_out_of_a_task_and_rest_comes_first(bids, capsys):
    lines = imported(capsys, bids, "mixed=stress,rest=calm,BAD_move=skip")
    assert [line[2:] for line in lines[:3]] == [
        ("calm", None, None),
        ("stress", None, 15),
        ("stress", 17, None),
    ]


def test_events_are_inherited_from_above_and_overlaps_have_no_label(bids, capsys):
    rows = "onset\tduration\tblock\n0\t8\teasy\n4\t6\teasy\n7\t9\thard\nn/a\tn/a\thard\n"
    (bids / "task-rest_events.tsv").write_text(rows)
    lines = imported(capsys, bids, "easy=calm,hard=stress", "--events-column", "block")
    assert [line[2:] for line in lines] == [("calm", None, 7), ("stress", 10, 16)]


def test_recordings_of_one_task_are_told_apart_by_another_part_of_their_names(written, tmp_path, capsys):
    for session in ("maths", "rest"):
        (folder := tmp_path / f"sub-01/ses-{session}/eeg").mkdir(parents=True)
        source = next(written.rglob(f"sub-0{1 + (session == 'rest')}*mixed_eeg.edf"))
        shutil.copy(source, folder / f"sub-01_ses-{session}_task-x_eeg.edf")
    assert "ses-rest=calm,ses-maths=stress" in command(capsys, "datasets", "import", "bids", tmp_path)[2]
    lines = imported(capsys, tmp_path, "ses-rest=calm,x=stress")
    assert [line[1:3] for line in lines] == [("ses-maths", "stress"), ("ses-rest", "calm")]


def test_with_no_label_the_suggested_map_works_and_an_edited_manifest_is_kept(bids, capsys):
    code, _, err = command(capsys, "datasets", "import", "bids", bids)
    assert (code, "eyes open" in err) == (2, True)
    (suggested,) = shlex.split(err.strip().rstrip(".").partition("--label-map")[2])
    first = imported(capsys, bids, suggested)
    assert {line[2] for line in first} == {"calm", "stress"}
    assert imported(capsys, bids, "maths=stress") == first
    assert (bids / "manifest-imported.csv").exists()
    assert imported(capsys, bids, "maths=stress", "--overwrite") != first


@pytest.mark.parametrize(("name", "words"), [("bids", "top folder"), ("sam40", "Relax_sub_1_trial1.mat")])
def test_a_wrong_folder_is_explained(tmp_path, capsys, name, words):
    code, _, err = command(capsys, "datasets", "import", name, tmp_path)
    assert (code, words in err) == (2, True)


def test_sam_40_as_published_equals_its_edf_copy_and_raw_files_are_left_out(tmp_path, capsys):
    for folder in ("filtered_data", "raw_data"):
        (tmp_path / folder).mkdir()
    for path in needs.data("sam40").glob("*.mat"):
        shutil.copy(path, tmp_path / "filtered_data")
    scipy.io.savemat(tmp_path / "raw_data/Stroop_sub_1_trial1.mat", {"Data": np.zeros((32, 3200))})
    assert command(capsys, "datasets", "import", "sam40", tmp_path)[0] == 0
    segments = read_manifest(tmp_path / "manifest.csv")
    assert [(each.subject, each.label, each.sitting) for each in segments] == [
        ("sam01", "calm", "1"),
        ("sam01", "stress", "1"),
    ]
    theirs = read(needs.data("sam40/sam01_1_relax.edf"))
    ours = read(segments[0].path, channels=theirs.channels)
    # The copy has lost each channel's mean.
    assert np.ptp(ours.samples_uv() - theirs.samples_uv(), axis=1).max() < 0.1

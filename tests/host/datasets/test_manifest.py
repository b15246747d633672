import datetime
import shutil
from dataclasses import astuple, replace

import openpyxl
import pytest

from rigs import needs
from rigs.recordings import RESAVED, edf_bytes
from stresswave import InputError
from stresswave_host.datasets import eegmat
from stresswave_host.datasets.manifest import Segment, read_manifest, write_manifest

TEXT = """path,subject,label,start_s,end_s,sitting
data/José.edf,José,calm,0,30.5,monday
data/José.edf,José,stress,30.5,1200.25,monday
data/b.edf,007,stress,,,
"""
EXPECTED = [
    ("José.edf", "José", "calm", 0, 30.5, "monday"),
    ("José.edf", "José", "stress", 30.5, 1200.25, "monday"),
    ("b.edf", "007", "stress", None, None, ""),
]


@pytest.fixture
def listed(tmp_path):
    (tmp_path / "data").mkdir()
    for name in ("José.edf", "b.edf"):
        (tmp_path / "data" / name).write_bytes(name.encode().ljust(20))

    def read_content(content, **options):
        if content is not None:
            (tmp_path / "m").write_bytes(content if isinstance(content, bytes) else content.encode())
        return [(each.path.name, *astuple(each)[1:-1]) for each in read_manifest(tmp_path / "m", **options)]

    return read_content


@pytest.mark.parametrize("variant", RESAVED)
def test_the_way_it_is_saved_changes_nothing(listed, variant):
    assert listed(RESAVED[variant](TEXT)) == EXPECTED


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("data/", "DATA\\"),
        ("data/", "C:\\Users\\me\\study\\data\\"),
        ("calm", " CALM"),
        ("José,stress", "JOSÉ,Stress"),
        ("path,subject,label,start_s,end_s,sitting", "File,Participant,Label,Start (s),End (s),Session"),
        ("1200.25", "0:20:00.25"),
    ],
)
def test_the_way_it_is_typed_changes_nothing(listed, old, new):
    assert listed(TEXT.replace(old, new)) == EXPECTED


def test_a_workbook_with_a_cover_sheet_and_a_title(listed, tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes on the study"])
    sheet = book.create_sheet()
    for row in (
        ["Recordings"],
        [],
        TEXT.splitlines()[0].split(","),
        *([f"data/{r[0]}", *r[1:]] for r in EXPECTED),
    ):
        sheet.append(row)
    sheet["E5"] = datetime.time(0, 20, 0, 250_000)
    book.save(tmp_path / "m")
    assert listed(None) == EXPECTED


def test_own_labels_are_mapped_or_skipped(listed):
    own = TEXT.replace("calm", "Eyes closed").replace("stress", "1.0") + "gone.edf,x,break,,,\n"
    assert listed(own, label_map="eyes  closed=calm, 1=STRESS, break=skip") == EXPECTED
    with pytest.raises(InputError, match=r"line 2: the label is 'Eyes closed'.*--label-map"):
        listed(own)


@pytest.mark.parametrize("label_map", ["rest", "rest=relaxed", "a=calm,A=stress"])
def test_a_wrong_label_map_is_refused(listed, label_map):
    with pytest.raises(InputError, match="--label-map"):
        listed(TEXT, label_map=label_map)


def test_annotations_give_the_stretches_and_their_labels(listed, tmp_path):
    notes = {0: "+1\x14T0\x14\0", 3: "+3\x14blink\x14\0", 4: "+4\x152\x14T1\x14\0", 8: "+8\x14T0\x14\0"}
    data = edf_bytes([("Fp1", "uV", 100, range(1000))], variant="EDF+C", notes=notes)
    (tmp_path / "data" / "b.edf").write_bytes(data)
    text = "path,subject,label\ndata/b.edf,anna,annotations\n"
    found = listed(text, label_map={"T0": "calm", "T1": "stress"})
    assert [each[2:5] for each in found] == [("calm", 1, 4), ("stress", 4, 6), ("calm", 8, 10)]
    with pytest.raises(InputError, match=r"line 2.*it has T0, blink, T1.*--label-map"):
        listed(text)


@pytest.mark.parametrize("name", ["b.edf", "../data/B.EDF", "copy.edf", "link.edf"])
def test_one_recording_under_two_people_is_refused(listed, tmp_path, name):
    shutil.copy(tmp_path / "data" / "b.edf", tmp_path / "data" / "copy.edf")
    (tmp_path / "data" / "link.edf").symlink_to("b.edf")
    with pytest.raises(InputError, match=r"lines 4 and 5.*two people, 007 and anna.*leak"):
        listed(f"{TEXT}data/{name},anna,stress,,,\n")


def test_a_repeated_line_counts_once(listed, caplog):
    assert listed(TEXT + TEXT.splitlines()[1]) == EXPECTED
    assert "lines 2 and 5" in caplog.text


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("stress,30.5", "stress,20", "lines 2 and 3 overlap.*both calm and stress"),
        ("0,30.5", "40,30.5", "line 2: start_s must be"),
        ("0,30.5", "0,30,5", "line 2 has 7 cells"),
        ("0,30.5", "0,1:30", "line 2: end_s is '1:30'"),
        ("b.edf", "c.edf", "line 4: there is no data/c.edf"),
        (",007,", ",,", "line 4: subject is empty"),
        (",José,", ",7,", "line 4: subject 007 may or may not be 7"),
        ("start_s", "strat_s", "'strat_s'. If that means start_s"),
        ("end_s", "end_ms", "'end_ms'. If that means end_s"),
        ("subject", "who", "line 1: the header has no column subject"),
    ],
)
def test_a_mistake_is_named_with_its_line(listed, old, new, words):
    with pytest.raises(InputError, match=words):
        listed(TEXT.replace(old, new))


def test_what_is_written_reads_back_and_is_no_formula(listed, tmp_path):
    segment = Segment(tmp_path / "data" / "b.edf", '=cmd, "x"', "calm", 1.234, None, "-1a")
    write_manifest(tmp_path / "m", [segment])
    assert read_manifest(tmp_path / "m") == [replace(segment, line=2)]
    assert "'=cmd" in (tmp_path / "m").read_text()


def test_a_folder_of_eegmat_gives_its_manifest():
    assert eegmat.segments(needs.data("eegmat")) == read_manifest(needs.data("eegmat/manifest.csv"))

"""What a manifest leaves open is said, and an XDF's streams can be listed apart."""

import numpy as np
import pytest

from rigs.eeg import noise
from rigs.recordings import command, xdf_stream
from stresswave import InputError, read
from stresswave_host.datasets.manifest import read_manifest, write_manifest


@pytest.fixture
def manifest(tmp_path):
    stamps, uv = np.arange(7680) / 128, noise(60, 128, 2)
    streams = (xdf_stream(n + 1, "EEG", 128, ["Fp1"], stamps, uv[n, :, None]) for n in (0, 1))
    (tmp_path / "two.xdf").write_bytes(b"XDF:" + b"".join(streams))
    return tmp_path / "manifest.csv"


@pytest.mark.parametrize("text", ["n/a", "NaN", "-", ""])
def test_an_end_that_is_not_a_time_is_said_to_mean_the_end(manifest, caplog, text):
    manifest.write_text(f"path,subject,label,end_s\ntwo.xdf,anna,calm,{text}\n")
    assert read_manifest(manifest)[0].end_s is None
    assert (f"line 2: end_s is {text!r}, which is taken to mean to the end" in caplog.text) == bool(text)


def test_two_people_in_one_xdf_are_trained_on_and_written_back(manifest, capsys):
    lines = [
        f"two.xdf,{who},{span},{n}"
        for n, who in ((1, "a"), (2, "b"))
        for span in ("calm,0,30", "stress,30,60")
    ]
    manifest.write_text("path,subject,label,start_s,end_s,stream\n" + "\n".join(lines))
    segments = read_manifest(manifest)
    assert not np.array_equal(read(segments[0].path).samples_uv(), read(segments[2].path).samples_uv())
    write_manifest(manifest, segments)
    assert read_manifest(manifest) == segments
    code, _, err = command(capsys, "train", manifest, "--out", manifest.with_suffix(".swm"))
    assert code == 0, err


def test_a_line_with_no_stream_may_be_anyones(manifest):
    manifest.write_text("path,subject,label\ntwo.xdf,a,calm\ntwo.xdf#2,b,calm\n")
    with pytest.raises(InputError, match="two people"):
        read_manifest(manifest)
    assert read_manifest(manifest, stream="1")[0].path.name == "two.xdf#1"

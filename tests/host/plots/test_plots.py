import base64
import re

import matplotlib.image
import numpy as np
import pytest
from matplotlib.colors import to_rgb

from rigs import eeg, needs
from rigs.recordings import command, write_rows
from stresswave_host.pages import GREY


def share_of(colour, path):
    pixels = matplotlib.image.imread(path)[..., :3]
    return np.mean(np.abs(pixels - to_rgb(colour)).max(axis=2) < 0.01)


def test_the_timeline_shows_a_stretch_of_poor_signal(capsys, tmp_path):
    shares = []
    for n_flat in (0, 7500):
        samples = eeg.noise(60, 250, 1)
        samples[:, :n_flat] = 0
        path = eeg.write_edf(tmp_path / "a.edf", samples, 250, ["Fp1"])
        assert (
            command(capsys, "classify", path, "--baseline-seconds", 0, "--report", tmp_path / "a.png")[0] == 0
        )
        shares.append(share_of(GREY, tmp_path / "a.png"))
    assert shares[0] < 0.005 < 0.02 < shares[1]


@pytest.mark.parametrize(
    ("verb", "flag", "drawn"),
    [
        ("inspect", "--plot", ["Traces", "Spectrum", "Quality"]),
        ("classify", "--report", ["Probability of stress"]),
    ],
)
def test_a_page_holds_its_picture_and_users_text_stays_text(capsys, tmp_path, verb, flag, drawn):
    marks = np.where(np.arange(2500) == 900, r"<script>$\x$ 休息", "")
    path = write_rows(tmp_path / "<b>$_$.csv", "Fp1,marker", [*eeg.noise(10, 250, 1), marks])
    assert command(capsys, verb, path, "--sfreq", 250, flag, tmp_path / "a.html")[0] == 0
    page = (tmp_path / "a.html").read_text()
    picture = base64.b64decode(re.search(r'base64,([^"]+)', page)[1]).decode()
    assert [word for word in drawn if word not in picture] == []
    assert "&lt;b&gt;" in page
    assert not re.search("<b>|<script", page)


@pytest.mark.parametrize("name", ["biosemi.bdf", "muse-lsl-gaps.csv", "biograph-skin-conductance.txt"])
def test_short_gapped_and_other_recordings_are_drawn(capsys, tmp_path, name):
    assert command(capsys, "inspect", needs.data(f"formats/{name}"), "--plot", tmp_path / "a.png")[0] == 0
    assert 0.5 < share_of("white", tmp_path / "a.png") < 0.97

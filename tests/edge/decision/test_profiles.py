import zipfile

import pytest
from scipy.signal import resample_poly

from rigs import eeg
from rigs.cli import assert_refused, stresswave
from stresswave.decision import Monitor
from stresswave.decision.profiles import load_profile, profile_path, save_profile
from stresswave.errors import InputError
from stresswave.model import load_model
from stresswave.stream import SampleBlock, StreamInfo

MODEL = load_model("five")
SIGNAL = eeg.noise(40)


@pytest.fixture
def saved(tmp_path):
    monitor = Monitor(MODEL, StreamInfo(eeg.FIVE, 250), baseline_s=20)
    decisions = monitor.feed(SampleBlock.from_uv(SIGNAL))
    save_profile(tmp_path, "Zoë K", monitor.profile())
    return decisions


def test_a_saved_profile_gives_the_same_probabilities_with_no_calibration(tmp_path, saved):
    again = eeg.decisions(MODEL, SIGNAL, 250, profile=load_profile(tmp_path, "Zoë K"))
    assert again[0].state != "calibrating"
    assert [d.p_window for d in again[10:]] == [d.p_window for d in saved[10:]]
    assert profile_path(tmp_path, "Zoë K").stat().st_mode & 0o077 == 0


def test_a_profile_suits_another_rate_and_order_of_channels(tmp_path, saved):
    faster = resample_poly(SIGNAL, 2, 1, axis=1)[::-1]
    again = eeg.decisions(MODEL, faster, 500, eeg.FIVE[::-1], profile=load_profile(tmp_path, "Zoë K"))
    assert [d.p_window for d in again[10:]] == pytest.approx([d.p_window for d in saved[10:]], abs=0.02)


@pytest.mark.usefixtures("saved")
def test_a_profile_of_other_electrodes_is_refused(tmp_path):
    muse = load_model("muse")
    with pytest.raises(InputError, match="--retake-baseline"):
        Monitor(muse, StreamInfo(muse.channels, 256), profile=load_profile(tmp_path, "Zoë K"))


@pytest.mark.parametrize("name", ["", "../up", "a/b", ".hidden", "x" * 49, "new\nline"])
def test_a_name_cannot_be_a_path(tmp_path, name):
    with pytest.raises(InputError, match="profile name"):
        load_profile(tmp_path, name)


@pytest.mark.usefixtures("saved")
def test_damaged_and_later_profiles_are_refused(tmp_path):
    path = profile_path(tmp_path, "Zoë K")
    path.write_bytes(path.read_bytes()[:-100])
    with pytest.raises(InputError, match="damaged"):
        load_profile(tmp_path, "Zoë K")
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("profile.json", '{"format": 2}')
    with pytest.raises(InputError, match="later release"):
        load_profile(tmp_path, "Zoë K")


@pytest.mark.usefixtures("saved")
def test_the_command_lists_and_deletes(tmp_path):
    assert "Zoë K: 20 s of rest" in stresswave("profiles", "--state-dir", tmp_path).stdout
    assert_refused(stresswave("profiles", "--state-dir", tmp_path, "--delete", "Zoe"), "no profile")
    assert "No profiles" in stresswave("profiles", "--state-dir", tmp_path, "--delete", "Zoë K").stdout
    assert load_profile(tmp_path, "Zoë K") is None

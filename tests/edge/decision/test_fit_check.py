import numpy as np
import pytest

from rigs import eeg
from rigs.cli import json_lines, stresswave
from rigs.manifests import simulated_uv
from stresswave.decision import Monitor
from stresswave.decision.profiles import profile_path, save_profile
from stresswave.model import load_model
from stresswave.stream import Gap, SampleBlock, StreamInfo

MODEL, INFO = load_model("five"), StreamInfo(eeg.FIVE, 250)
REST = simulated_uv(40, 0.0, seed=1)
T4 = np.array([0, 0, 0, 1, 0])[:, None]
REFITS = {
    "signal on T4 is 2": REST * (1 + 1.3 * T4),
    "signal on T4 is 0.4": REST * (1 - 0.55 * T4),
    "hum on T4": REST + 30 * T4 * eeg.hum(REST.shape[1], 250, 50),
}


def rested():
    monitor = Monitor(MODEL, INFO, baseline_s=20)
    feed(monitor, simulated_uv(24, 0.0))
    return monitor


def feed(monitor, samples_uv):
    return monitor.feed(SampleBlock.from_uv(samples_uv))


def after(interruption):
    if interruption == "restart":
        return Monitor(MODEL, INFO, baseline_s=20, profile=rested().profile())
    monitor = rested()
    monitor.feed(Gap(90 * 250))
    return monitor


@pytest.mark.parametrize("interruption", ["restart", "gap"])
@pytest.mark.parametrize(("level", "state"), [(0.0, "calm"), (0.7, "stress")])
def test_with_the_same_fit_the_baseline_is_trusted_after_five_windows(interruption, level, state):
    monitor = after(interruption)
    found = feed(monitor, simulated_uv(20, level, seed=1))
    assert all(d.state == "uncertain" and "Checking" in d.detail for d in found[:4])
    assert {d.state for d in found[4:]} == {state}
    assert monitor.profile_fit == "fits"


@pytest.mark.parametrize("interruption", ["restart", "gap"])
@pytest.mark.parametrize("change", REFITS)
def test_a_baseline_that_no_longer_fits_is_said_so_and_is_kept_but_not_used(interruption, change):
    monitor = after(interruption)
    kept, found = monitor.profile(), feed(monitor, REFITS[change])
    assert [d.state for d in found[:14]] == ["uncertain"] * 4 + ["calibrating"] * 10
    assert found[-1].state == "calm"
    assert f"no longer fits (the {change}" in found[4].detail
    assert (monitor.profile(), monitor.profile_fit) == (kept, "does_not_fit")

    monitor.retake_baseline()
    feed(monitor, REFITS[change])
    assert monitor.profile() not in (None, kept)
    assert monitor.profile_fit is None


def test_a_baseline_that_a_long_gap_interrupts_starts_again():
    monitor = Monitor(MODEL, INFO, baseline_s=20)
    feed(monitor, simulated_uv(14, 0.0))
    monitor.feed(Gap(90 * 250))
    found = feed(monitor, REFITS["signal on T4 is 2"])
    assert [d.state for d in found[:10]] == ["calibrating"] * 10
    assert found[-1].state == "calm"


def test_the_check_survives_a_change_of_model_and_passes_over_a_failed_electrode():
    monitor = after("restart")
    feed(monitor, REST[:, :1000])
    monitor.swap_model(load_model("four"))
    assert monitor.profile_fit == "checking"
    found = feed(monitor, (REST * (1 - T4))[:, 1000:])
    assert (monitor.profile_fit, found[-1].excluded) == ("fits", ("T4",))


def test_classify_says_so_and_leaves_the_saved_profile_alone(tmp_path):
    save_profile(tmp_path, "ada", rested().profile())
    before = profile_path(tmp_path, "ada").read_bytes()
    recording = eeg.write_edf(tmp_path / "later.edf", REFITS["signal on T4 is 2"], 250)
    flags = ["--profile", "ada", "--state-dir", tmp_path, "--baseline-seconds", 20, "--json"]
    result = stresswave("classify", recording, *flags)
    assert "The saved profile no longer fits" in json_lines(result)[4]["detail"]
    assert "--retake-baseline" in result.stderr
    assert profile_path(tmp_path, "ada").read_bytes() == before

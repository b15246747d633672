"""Real EEG as Cyton bytes, through a pseudo-terminal, `run` and Mosquitto."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import resample_poly

from rigs import eeg, manifests
from rigs.broker import Mosquitto, Subscriber
from rigs.cli import json_lines, running, stresswave, wait_for
from stresswave.model import load_model
from stresswave.stream import SampleBlock
from stresswave_host.simulators import simulate
from stresswave_host.training.recipes import get_recipe
from stresswave_host.training.train import train_model

DECIDED = ("t", "state", "p_stress", "p_window", "quality", "model")


def test_a_new_persons_rest_task_and_rest_reach_a_subscriber_and_equal_classify(tmp_path):
    model, recording = tmp_path / "others.swm", tmp_path / "sitting.csv"
    others = manifests.segments(("00", "01", "03", "04", "07", "09", "10", "12", "13", "15"))
    model.write_bytes(train_model(others, replace(get_recipe("default"), hop_s=2.0, fallbacks=False)).data)
    # eegmat has no rest after the task, so the end of the same rest, not played before, stands in for it.
    sitting = np.hstack([eeg.sitting("06", rest_s=100), eeg.eegmat("06_1")[:, 100 * 500 : 140 * 500]])
    samples_uv = SampleBlock.from_uv(resample_poly(sitting, 1, 2, axis=1)).samples_uv
    np.savetxt(recording, samples_uv.T, "%.6f", ",", header=",".join(eeg.FIVE), comments="")
    expected = json_lines(stresswave("classify", recording, "--sfreq", 250, "--model", model, "--json"))

    with (
        Mosquitto(tmp_path) as broker,
        Subscriber(broker) as subscriber,
        simulate("cyton", samples_uv=samples_uv, channels=eeg.FIVE, speed=40) as amplifier,
    ):
        flags = [
            "--channels",
            ",".join(eeg.FIVE),
            "--model",
            model,
            "--mqtt",
            broker.url,
            "--device-id",
            "pi-1",
        ]
        with running("run", "--source", amplifier.source, *flags) as edge:
            wait_for(lambda: any(state["t"] >= 200 for state in subscriber.states()), 120)
        assert edge.returncode == 0
        subscriber.wait_status("pi-1", "offline")
        received = subscriber.states("pi-1")

    assert np.diff([state["seq"] for state in received]).tolist() == [1] * (len(received) - 1)
    windows = [state for state in received if 0 < state["t"] <= 200]
    assert [[state[key] for key in DECIDED] for state in windows] == [
        [s[key] for key in DECIDED] for s in expected
    ]
    states = [state["state"] for state in windows]
    assert states[:30] == ["calibrating"] * 30
    for phase, state in ((states[30:50], "calm"), (states[53:80], "stress"), (states[85:], "calm")):
        assert set(phase) - {"uncertain"} == {state}
        assert phase.count(state) > len(phase) / 2


@pytest.mark.parametrize("mains_hz", [None, 50, 60])
@pytest.mark.parametrize("sfreq", [200, 250, 256, 500, 512])
def test_rate_offset_and_mains_leave_the_side_of_one_half(sfreq, mains_hz):
    model, same = load_model("five"), []
    for subject in ("01", "03", "04"):
        original = eeg.sitting(subject, rest_s=100)
        changed = resample_poly(original, sfreq, 500, axis=1)
        if mains_hz:
            changed += 50_000 + 50 * np.sin(2 * np.pi * mains_hz * np.arange(changed.shape[1]) / sfreq)
        pairs = zip(eeg.decisions(model, original), eeg.decisions(model, changed, sfreq), strict=True)
        same += [
            other.p_window is not None and (one.p_window > 0.5) == (other.p_window > 0.5)
            for one, other in pairs
            if one.p_window is not None
        ]
    assert len(same) > 140
    assert np.mean(same) >= 0.95

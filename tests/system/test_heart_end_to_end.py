"""A left-out person's EEG and heart through a simulated Cyton, a simulated strap, `run` and Mosquitto."""

import json
from dataclasses import replace
from itertools import groupby

import jsonschema
import numpy as np
import pytest
from scipy.signal import resample_poly

from rigs import eeg, hearts, manifests, needs
from rigs.bluez import bluez
from rigs.broker import Mosquitto, Subscriber
from rigs.cli import json_lines, running, stresswave, wait_for
from rigs.headsets import FakeStrap
from stresswave.stream import SampleBlock
from stresswave_host.simulators import simulate
from stresswave_host.training.corpus import corpus_for
from stresswave_host.training.recipes import get_recipe
from stresswave_host.training.train import train_on

DECIDED = ("t", "state", "p_stress", "p_window", "quality", "model", "signals", "heart")
WITH_ECG, REST_S, END_S = (*eeg.FIVE, "ECG"), 100, 160


@pytest.fixture(scope="module")
def sitting(tmp_path_factory):
    """The model, the samples, and what `classify --heart ecg` makes of them."""
    model, recording = (tmp_path_factory.mktemp("heart") / name for name in ("others.swm", "sitting.csv"))
    recipe = replace(get_recipe("default"), hop_s=2.0)
    model.write_bytes(train_on(corpus_for(manifests.segments(), recipe, heart="ecg"), recipe).data)
    both = np.vstack([eeg.sitting("06", REST_S), hearts.ecg("06", REST_S)])
    samples_uv = SampleBlock.from_uv(resample_poly(both, 1, 2, axis=1)).samples_uv
    np.savetxt(recording, samples_uv.T, "%.6f", ",", header=",".join(WITH_ECG), comments="")
    return model, samples_uv, classified(recording, model, "ecg", "--sfreq", 250)


def classified(recording, model, heart, *flags):
    return json_lines(stresswave("classify", recording, "--model", model, "--heart", heart, "--json", *flags))


def decided(states):
    return [[state[key] for key in DECIDED] for state in states]


def published(folder, amplifier, channels, *flags, meanwhile=lambda reached: None):
    """The states of the sitting's windows, and the device's last health."""
    with Mosquitto(folder) as broker, Subscriber(broker) as subscriber:

        def reached(t):
            wait_for(lambda: any(state["t"] >= t for state in subscriber.states()), 120)

        where = ["--mqtt", broker.url, "--device-id", "pi-1", "--state-dir", folder]
        with running("run", "--source", amplifier.source, "--channels", ",".join(channels), *where, *flags):
            meanwhile(reached)
            reached(END_S)
        subscriber.wait_status("pi-1", "offline")
        states, health = subscriber.states("pi-1"), subscriber.json("stresswave/pi-1/health")[-1]
    for name, message in (("state", states[-1]), ("health", health)):
        jsonschema.validate(message, json.loads((needs.ROOT / f"docs/schemas/{name}.json").read_text()))
    return [state for state in states if 0 < state["t"] <= END_S], health


def test_an_ecg_on_a_cyton_reaches_a_subscriber_and_equals_classify(sitting, tmp_path):
    model, samples_uv, expected = sitting
    with simulate("cyton", samples_uv=samples_uv, channels=WITH_ECG, speed=40) as amplifier:
        states, health = published(tmp_path, amplifier, WITH_ECG, "--model", model, "--heart", "ecg")
    assert decided(states) == decided(expected)
    assert np.mean([state["signals"] == ["eeg", "heart"] for state in states[30:]]) > 0.9
    assert {state["state"] for state in states[30:50]} - {"uncertain"} == {"calm"}
    assert {state["state"] for state in states[53:]} - {"uncertain"} == {"stress"}
    assert health["heart"]["sensor"] == "ecg"
    assert "bpm" not in json.dumps([states, health])


def test_the_same_beats_from_a_strap_agree_survive_its_loss_and_replay_exactly(
    sitting, tmp_path, monkeypatch
):
    def drop_out(reached):
        reached(66)
        strap.drop()

    model, samples_uv, expected = sitting
    flags = ["--model", model, "--heart", "strap", "--record", "--share", "pulse"]
    with (
        bluez(monkeypatch) as daemon,
        simulate("cyton", samples_uv=samples_uv[:5], speed=6, channels=eeg.FIVE) as amplifier,
    ):
        strap = daemon.add(FakeStrap(hearts.beats_of(samples_uv[5], 250), lambda: amplifier.t))
        states, health = published(tmp_path, amplifier, eeg.FIVE, *flags, meanwhile=drop_out)
    # How long the strap stays away depends on the machine's load, so those windows are not compared.
    worn = [
        pair for pair in zip(states, expected, strict=True) if pair[0]["heart"] not in ("absent", "no_beats")
    ]
    assert np.mean([ours["state"] == its["state"] for ours, its in worn]) >= 0.95
    assert "stress" not in {state["state"] for state in states[:50]}
    changes = [
        key for key, _ in groupby((state["heart"] == "good", state["signals"]) for state in states[31:])
    ]
    assert changes[:3] == [(True, ["eeg", "heart"]), (False, ["eeg"]), (True, ["eeg", "heart"])]
    assert "pulse_bpm" in health
    recording = min((tmp_path / "recordings").glob("*.bdf"))
    assert decided(classified(recording, model, "strap")[: len(states)]) == decided(states)

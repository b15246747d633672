import json
from contextlib import contextmanager

import jsonschema
import numpy as np
import pytest

from rigs import eeg, needs
from rigs.broker import Mosquitto, Subscriber
from rigs.certificates import Authority
from rigs.cli import wait_for
from rigs.firmware import Board, edge_decisions, shipped, sitting
from rigs.firmware_replay import assert_same_decisions, int24, untrained
from rigs.secured_broker import SecuredMosquitto, password
from stresswave.model import views
from stresswave_host.firmware.settings import settings_files
from stresswave_host.firmware.training import recipe_for_chip
from stresswave_host.training.recipes import get_recipe

# 128 kB, and what the chip model and its script take. The test of the heap below gives no such allowance.
HEAP = "160k"


@pytest.fixture(scope="module")
def counts():
    return sitting("00", 36)[:, :15_000]


@pytest.fixture
def broker(tmp_path):
    with Mosquitto(tmp_path, persistent=True) as running:
        yield running


def settings_for(port, **changes):
    network = {
        "wifi_ssid": "home",
        "wifi_password": "open sesame",
        "mqtt_host": "127.0.0.1",
        "mqtt_port": port,
    }
    return {"mode": "standalone", "name": "pi-1", "baseline_seconds": 20, **network, **changes}


@contextmanager
def standalone(tmp_path, counts, settings, **options):
    with Board(tmp_path, counts, settings=settings, heap=HEAP, **options) as board:
        yield board.start(console=True)


def states_of(subscriber, board, n):
    """The first `n` states, each once. QoS 1 may repeat one."""

    def received():
        board.assert_running()
        return {state["seq"]: state for state in reversed(subscriber.states())}

    wait_for(lambda: n - 1 in received())
    return [received()[seq] for seq in range(n)]


def conforms(messages, name):
    schema = json.loads((needs.ROOT / "docs" / "schemas" / f"{name}.json").read_text())
    validator = jsonschema.Draft7Validator(schema)
    return bool(messages) and all(validator.validate(message) is None for message in messages)


@pytest.mark.parametrize("name", ["pico-w", "esp32-s3"])
def test_the_edges_states_reach_mosquitto(tmp_path, counts, broker, name):
    # The wiring is not in the model's order, and has an input that the model does not use.
    settings = settings_for(broker.port, channels=["Pz", "Cz", "Fp1", "Fp2", "T7", "T8"])
    with Subscriber(broker) as subscriber:
        with standalone(tmp_path, counts[[4, 0, 0, 1, 2, 3]], settings, board=name, speed=30) as board:
            states = states_of(subscriber, board, 30)
            assert subscriber.payloads("stresswave/pi-1/status")[-1] == b"online"
        subscriber.wait_status("pi-1", "offline")
        assert conforms(subscriber.json("stresswave/pi-1/health"), "health")
    assert conforms(states, "state")
    assert_same_decisions(states, edge_decisions(counts, baseline_s=20))
    assert {state["state"] for state in states} >= {"calibrating", "calm", "stress"}
    assert [state["t"] for state in states] == list(range(2, 62, 2))
    assert {(state["model"], *state["quality"]) for state in states} == {
        (shipped().id, "Fp1", "Fp2", "T7", "T8", "Pz")
    }


def test_a_lost_broker_loses_no_state(tmp_path, counts, broker):
    settings = settings_for(broker.port)
    with Subscriber(broker, lasting=True) as subscriber:
        with standalone(tmp_path, counts, settings, speed=12, idle_speed=12) as board:
            states_of(subscriber, board, 3)
            broker.stop()
            wait_for(lambda: board.log.count("No broker") >= 4)
            broker.start()
            states = states_of(subscriber, board, 30)
        assert conforms(states, "state")
    assert_same_decisions(states, edge_decisions(counts, baseline_s=20))
    assert max(state.get("age_s", 0) for state in states if state.get("backlog")) > 5


def test_a_long_outage_of_wifi_keeps_the_last_five_minutes(tmp_path, counts, broker):
    script = [[0, "wifi", False], [0, "loose", 1], [79_000, "wifi", True]]
    padded = np.tile(counts[:1], 6)[:, :80_000]
    model = untrained(shipped().heads[0].plan.features[:6], ["Fp1"], shipped().signal)
    options = {"script": script, "model": model, "idle_speed": 20, "wrap_after_s": 100}
    with Subscriber(broker) as subscriber, standalone(tmp_path, padded, settings_for(broker.port), **options):
        states = subscriber.wait("stresswave/pi-1/state", 150)
        health = subscriber.json("stresswave/pi-1/health")[0]
    assert health["queue_depth"] == 150
    assert states[0]["seq"] >= health["drops"]["states"] >= 8
    assert 290 < states[0]["age_s"] <= 302
    assert (states[0]["state"], states[0]["quality"]) == ("poor_signal", {"Fp1": "lead_off"})


def test_a_dead_chip_gives_no_signal_on_time(tmp_path, counts, broker):
    script = [[1250, "absent", True]]
    with Subscriber(broker) as subscriber:
        with standalone(
            tmp_path, counts, settings_for(broker.port), script=script, speed=20, idle_speed=20
        ) as board:
            states = states_of(subscriber, board, 12)
        health = subscriber.json("stresswave/pi-1/health")[-1]
    assert [state["state"] for state in states] == ["calibrating"] * 2 + ["no_signal"] * 10
    assert health["link"] == "down"
    assert "No ADS1299 answers" in health["link_detail"]


def test_a_stall_and_a_slow_time_server_are_survived(tmp_path, counts, broker):
    options = {"script": [[6000, "brown_out", 0]], "ntp_hangs_s": 14, "speed": 30}
    with (
        Subscriber(broker) as subscriber,
        standalone(tmp_path, counts, settings_for(broker.port), **options) as board,
    ):
        states = [state["state"] for state in states_of(subscriber, board, 28)]
    assert states[:8] == ["no_signal"] * 6 + ["poor_signal", "calibrating"]
    assert states[12] == "poor_signal"
    assert states[-1] == "stress"


def test_taking_samples_allocates_nothing(tmp_path, counts, broker):
    script = [
        [0, "wifi", False],
        [510, "lock_heap", 1],
        [700, "n_corrupt", 5],
        [800, "n_corrupt", 20],
        [990, "lock_heap", 0],
    ]
    with standalone(tmp_path, counts, settings_for(broker.port), script=script) as board:
        assert board.noted("heap_was_locked")


@pytest.mark.parametrize("mistake", [None, "password", "authority"])
def test_tls_and_a_password_with_the_shipped_broker_settings(tmp_path, counts, mistake):
    with (
        SecuredMosquitto(tmp_path) as secured,
        Subscriber(secured, login=("viewer", password("viewer"))) as subscriber,
    ):
        login = {"mqtt_user": "pi-1", "mqtt_password": password("pi-2" if mistake == "password" else "pi-1")}
        authority = Authority(tmp_path) if mistake == "authority" else secured.authority
        settings = settings_for(secured.tls_port, mqtt_tls=True, **login)
        with Board(tmp_path, counts, settings=settings, heap=HEAP, speed=10) as board:
            (board.folder / "ca.der").write_bytes(
                settings_files(None, authority.certificate, shipped())["ca.der"]
            )
            board.start(console=True)
            if mistake is None:
                assert states_of(subscriber, board, 1)[0]["state"] == "calibrating"
            else:
                wait_for(
                    lambda: ("mqtt_password" if mistake == "password" else "certificate") in board.log.lower()
                )
                assert not subscriber.messages
                board.assert_running()


@pytest.mark.parametrize("recipe", ["default", "hosseini2015", "sulaiman2011"])
def test_it_runs_in_a_heap_of_128_kb(tmp_path, counts, broker, recipe):
    features = recipe_for_chip(get_recipe(recipe)).features
    model = untrained(features.plan(eeg.FIVE).features, eeg.FIVE, features.signal, views.STANDARDISED)
    model = shipped() if recipe == "default" else model
    blinking = counts + np.rint(eeg.with_blinks(np.zeros(counts.shape), 250, 7) * 44.7).astype(np.int32)
    status = np.full((1, counts.shape[1]), 0xC00000)
    settings = settings_for(broker.port)
    with (
        Subscriber(broker) as subscriber,
        Board(tmp_path, settings=settings, model=model, heap="128k") as board,
    ):
        (board.folder / "frames.bin").write_bytes(
            int24(np.vstack([status, blinking, 0 * counts[:3]])).tobytes()
        )
        board.start("-c", "import bare, main", console=True)
        states = states_of(subscriber, board, 30)
        print(f"{board.noted('heap_used')} bytes in use")
    assert_same_decisions(states, edge_decisions(blinking, model, 20), tolerance=1e-3)

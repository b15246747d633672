"""Signed commands to a real `run` process over Mosquitto. The signal is simulated."""

import json
import time
from concurrent.futures import ThreadPoolExecutor

import edfio
import pytest

from rigs.broker import Subscriber
from rigs.cli import assert_refused, stresswave, wait_for
from rigs.device import assert_valid, device
from stresswave_host.deployment import NoAnswer, Refusal

TEXT = "../a/+/#, =é"


def refusal(call, *args, **options):
    with pytest.raises(Refusal) as caught:
        call(*args, **options)
    return caught.value.reason


def test_record_mark_fetch_and_delete_from_the_command_line(tmp_path, broker, key):
    def command(*words):
        result = stresswave("command", *words, "--device-id", "pi-1", "--mqtt", broker.url, "--json")
        assert result.returncode == 0, result.stderr
        return json.loads(result.stdout)

    with Subscriber(broker) as subscriber, device(tmp_path, "--share", "recordings", broker=broker) as pi:
        pi.next_state()
        assert command("start-recording", TEXT)["started"]
        assert command("marker", TEXT)["recorded"]
        marked_by = pi.next_state()["t"]
        pi.next_state(lambda state: state["t"] > marked_by + 30)
        (name,) = command("stop-recording")["files"]
        assert name.endswith("Z.a.bdf")
        command("fetch-recording", name, "--out", tmp_path / "copies")
        assert (tmp_path / "copies" / name).read_bytes() == (tmp_path / "recordings" / name).read_bytes()
        command("delete-recording", name)
        assert command("list-recordings") == []
    assert TEXT in [note.text for note in edfio.read_bdf(tmp_path / "copies" / name).annotations]
    kinds = {message.topic.removeprefix("stresswave/pi-1/") for message in subscriber.messages}
    assert kinds - {"event"} == {"state", "status", "health", "command", "reply"}
    for order in subscriber.payloads("stresswave/pi-1/command"):
        assert_valid("order", json.loads(order.split(b"\n")[0]))


def test_recordings_stay_on_the_device_unless_shared(tmp_path, broker, fleet):
    with device(tmp_path, "--record", broker=broker) as pi:
        pi.next_state()
        remote = fleet.device("pi-1")
        (name,) = remote.stop_recording()
        assert refusal(remote.fetch, name, tmp_path / "copies") == "not_shared"
        piece = {"name": name, "offset": 0, "length": 10}
        assert refusal(remote._call, "read_recording", lambda _: piece) == "not_shared"


def test_a_name_reaches_only_finished_recordings(tmp_path, broker, fleet):
    (outside := tmp_path / "outside.bdf").write_bytes(b"private")
    with device(tmp_path, "--record", "--share", "recordings", broker=broker) as pi:
        pi.next_state()
        (tmp_path / "recordings" / "link.bdf").symlink_to(outside)
        remote = fleet.device("pi-1")
        for name in ("../outside.bdf", str(outside), "link.bdf", "#"):
            assert refusal(remote.delete_recording, name) == "no_such_recording"
            piece = {"name": name, "offset": 0, "length": 10}
            assert (
                refusal(remote._call, "read_recording", lambda _, piece=piece: piece) == "no_such_recording"
            )
        (growing,) = remote.recordings()
        assert refusal(remote.fetch, growing.name, tmp_path) == "recording_open"
    assert outside.exists()


def test_devices_in_one_state_folder_reach_only_their_own_recordings(tmp_path, broker, fleet):
    with (
        device(tmp_path, "--record", broker=broker, name="pi-") as private,
        device(tmp_path, "--share", "recordings", broker=broker, name="pi") as other,
    ):
        private.wait_online()
        other.wait_online()
        (theirs,) = wait_for(fleet.device("pi-").recordings)
        remote = fleet.device("pi")
        assert remote.recordings() == []
        assert refusal(remote.fetch, theirs.name, tmp_path / "copies") == "no_such_recording"
        assert refusal(remote.delete_recording, theirs.name) == "no_such_recording"


def test_a_marker_is_placed_at_its_own_moment_however_late_it_is_sent(tmp_path, broker, fleet):
    with device(tmp_path, broker=broker, speed=1) as pi:
        pi.next_state()
        remote, moment = fleet.device("pi-1"), time.monotonic()
        prompt = remote.marker("now", at=moment)
        pi.next_state()
        assert remote.marker("late", at=moment)["t"] == pytest.approx(prompt["t"], abs=0.01)
        assert refusal(remote.marker, "two\nlines") == "malformed"
        assert refusal(remote.marker, "before the first sample", at=moment - 100) == "no_stream"


def test_a_marker_that_is_given_again_is_written_once(tmp_path, broker, fleet):
    with device(tmp_path, broker=broker, speed=1) as pi:
        pi.next_state()
        remote = fleet.device("pi-1")
        remote.start_recording()
        pi.next_state()
        moment = time.monotonic()
        for label, at in (("a", moment), ("a", moment), ("b", moment), ("a", moment + 0.01)):
            remote.marker(label, at=at)
        pi.next_state()
        (name,) = remote.stop_recording()
    texts = [each.text for each in edfio.read_bdf(next(tmp_path.rglob(name))).annotations]
    assert (texts.count("a"), texts.count("b")) == (2, 1)


def test_a_command_cannot_be_replayed_in_this_run_or_the_next(tmp_path, broker, fleet):
    def replayed(payload):
        earlier = len(subscriber.json("stresswave/pi-1/reply"))
        subscriber.publish("stresswave/pi-1/command", payload)
        return subscriber.wait("stresswave/pi-1/reply", earlier + 1)[-1]["reason"]

    with Subscriber(broker) as subscriber:
        with device(tmp_path, broker=broker, baseline_s=4) as pi:
            pi.next_state(lambda state: state["p_stress"] is not None)
            fleet.device("pi-1").retake_baseline()
            pi.next_state(lambda state: state["state"] == "calibrating")
            sent = wait_for(
                lambda: [p for p in subscriber.payloads("+/+/command") if b"retake_baseline" in p]
            )
            assert replayed(sent[0]) == "replayed"
            assert replayed(sent[0].removesuffix(b"\n")) == "altered"
        subscriber.wait_status("pi-1", "offline")
        with device(tmp_path, broker=broker):
            subscriber.wait_status("pi-1", "online")
            assert replayed(sent[0]) == "expired"


def test_a_command_waits_through_a_restart_of_the_broker(tmp_path, broker, fleet):
    with device(tmp_path, broker=broker) as pi, ThreadPoolExecutor(1) as pool:
        pi.next_state()
        broker.kill()
        starting = pool.submit(fleet.device("pi-1", timeout_s=60).start_recording)
        broker.start()
        assert starting.result()["started"]


def test_a_device_that_is_not_there_is_named(broker, fleet):
    with pytest.raises(NoAnswer, match="does not know pi-9"):
        fleet.device("pi-9", timeout_s=0.2).retake_baseline()
    assert_refused(stresswave("command", "marker", "--device-id", "pi-1", "--mqtt", broker.url), "text")

"""Wearers, checks and erasure on a real `run` process, over Mosquitto. The signal is simulated."""

import json
import shutil

import pytest

from rigs.broker import Subscriber
from rigs.cli import wait_for
from rigs.device import assert_valid, device
from rigs.sittings import journal_of
from rigs.toy_bundles import toy_bundle
from stresswave.cli.main import main
from stresswave.control.wearers import wearer_id
from stresswave.model.bundle import bundle_id
from stresswave_host.deployment import Refusal
from stresswave_host.history.store import History
from stresswave_host.sittings import erasing
from stresswave_host.sittings.erasing import erase_wearer
from stresswave_host.sittings.wearers import Wearer

NAME = "Zoë ../#"


def health_with(subscriber, matching):
    def latest():
        return next(filter(matching, subscriber.json("stresswave/pi-1/health")[-1:]), None)

    assert_valid("health", health := wait_for(latest))
    return health


def retained_bundles(broker):
    with Subscriber(broker) as subscriber:
        subscriber.publish("stresswave/pi-9/command", b"after the retained ones")
        wait_for(lambda: subscriber.payloads("stresswave/pi-9/command"))
        return subscriber.payloads("stresswave/pi-1/deploy")


def test_the_command_line_changes_the_wearer_and_health_follows(tmp_path, broker, fleet):
    def command(*words):
        return main(["command", *words, "--device-id", "pi-1", "--mqtt", broker.url])

    with Subscriber(broker) as subscriber, device(tmp_path, broker=broker, baseline_s=600) as pi:
        general = pi.wait_online()["model"]
        assert command("set-wearer", NAME) == 0
        first = health_with(subscriber, lambda health: health["wearer"] == NAME and health["baseline_left_s"])
        assert (first["model_name"], first["check"]["status"]) == ("five", "not_checked")
        health_with(subscriber, lambda health: health["baseline_left_s"] < first["baseline_left_s"])
        assert_valid("state", pi.next_state(lambda state: state.get("wearer_id") == wearer_id(NAME)))

        assert [command("store-check", score) for score in ("82", "nan", "good", "0.82")] == [2, 2, 2, 0]
        check = health_with(subscriber, lambda health: health["check"]["status"] == "checked")["check"]
        assert check["score"] == 0.82
        assert fleet.deploy(toy_bundle(), ["pi-1"], wearer="Bo")[0].reason == "other_wearer"
        assert fleet.deploy(toy_bundle(), ["pi-1"], wearer=NAME)[0].status == "deployed"
        health_with(subscriber, lambda health: health["check"]["status"] == "personal")

        assert command("erase-wearer", NAME) == 0
        assert health_with(subscriber, lambda health: health["wearer"] is None)["model"] == general
    assert retained_bundles(broker) == []
    for order in subscriber.payloads("stresswave/pi-1/command"):
        assert_valid("order", json.loads(order.split(b"\n")[0]))


def test_electrodes_that_no_model_fits_are_recorded_and_then_get_a_model(tmp_path, broker, fleet):
    flags = ["--channels", "O1,O2", "--allow-no-model"]
    with Subscriber(broker) as subscriber, device(tmp_path, *flags, broker=broker) as pi:
        assert_valid("state", state := pi.wait_online())
        assert (state["model"], list(state["quality"])) == (None, ["O1", "O2"])
        assert (
            health_with(subscriber, lambda health: health["model_detail"])["model_detail"] == state["detail"]
        )
        remote = fleet.device("pi-1")
        remote.start_recording()
        assert remote.marker("now")["recorded"]
        wait_for(remote.recordings)
        with pytest.raises(Refusal, match="No model fits"):
            remote.fetch_model()
        (verdict,) = fleet.deploy(toy_bundle(channels=("O1", "O2")), ["pi-1"])
        pi.next_state(lambda state: state["model"] == verdict.model)


def test_erasing_takes_the_files_of_a_killed_sitting_that_its_journal_never_heard_of(tmp_path, broker, fleet):
    ada = Wearer(tmp_path / "host", "Ada")
    journal = journal_of(ada, "2026-03-10", [10])
    journal.save(ada.sitting_folder(journal.id))
    with device(tmp_path, "--record-rotate-minutes", 0.1, broker=broker, baseline_s=4) as pi:
        pi.wait_online()
        remote = fleet.device("pi-1")
        remote.set_wearer("Ada")
        remote.start_recording(journal.file_label)
        wait_for(lambda: len(remote.recordings()) > 2 and list(tmp_path.rglob("*.profile")))
        (tmp_path / "devices" / "pi-1" / "queue.damaged").touch()
        erased = erase_wearer(ada, History(ada.data_dir), fleet)
        assert (erased.left, remote.open_recording(), remote.running()[0]) == ([], None, None)
    assert erased.device_recordings > 2
    assert [*tmp_path.rglob("*.bdf"), *tmp_path.rglob("*.profile"), *tmp_path.rglob("*.damaged")] == []


def test_erasing_fails_while_a_device_is_away_and_is_finished_by_running_it_again(
    tmp_path, broker, fleet, monkeypatch, capsys
):
    ada = Wearer(tmp_path / "host", "Adaline")
    journal = journal_of(ada, "2026-03-10", [10])
    journal.save(ada.sitting_folder(journal.id))
    History(ada.data_dir).set_wearer("pi-1", ada.name, 0)
    ada.model_path(bundle_id(toy_bundle())).parent.mkdir()
    ada.model_path(bundle_id(toy_bundle())).write_bytes(toy_bundle())
    with device(tmp_path, broker=broker) as pi:
        pi.wait_online()
        fleet.deploy(toy_bundle(), ["pi-1"])
        fleet.device("pi-1").start_recording(journal.file_label)
        wait_for(fleet.device("pi-1").recordings)
    command = ["history", "delete", "--wearer", ada.name, "--yes", "--json", "--mqtt", broker.url]
    command += ["--data-dir", str(ada.data_dir)]
    with monkeypatch.context() as patch:
        patch.setattr(erasing, "_TIMEOUT_S", 0.2)
        assert main(command) == 1
    assert json.loads(capsys.readouterr().out)["unfinished_devices"] == ["pi-1"]
    assert not any(b"adaline" in path.read_bytes().lower() for path in ada.data_dir.rglob("*.json"))
    with device(tmp_path, broker=broker) as pi:
        pi.wait_online()
        assert main(command) == 0
    assert [*tmp_path.rglob("*.bdf"), *tmp_path.rglob("*.swm"), *ada.data_dir.rglob("*.json")] == []
    assert main(command) == 2


@pytest.mark.parametrize(
    "lost", [["models"], ["models/ledger.json", "ledger-copy.json"]], ids=["one", "both"]
)
def test_a_lost_ledger_does_not_bring_back_a_model_that_was_rolled_back(tmp_path, broker, fleet, lost):
    with device(tmp_path, broker=broker) as pi:
        general = pi.wait_online()["model"]
        fleet.deploy(toy_bundle(), ["pi-1"])
        (order,) = retained_bundles(broker)
        fleet.device("pi-1").rollback()
        assert retained_bundles(broker) == []
    for path in (tmp_path / "devices" / "pi-1" / name for name in lost):
        shutil.rmtree(path) if path.is_dir() else path.unlink()
    with Subscriber(broker) as subscriber:
        # As an earlier release's `rollback` leaves it.
        subscriber.publish("stresswave/pi-1/deploy", order, retain=True)
        wait_for(lambda: subscriber.payloads("stresswave/pi-1/deploy"))
        with device(tmp_path, broker=broker) as pi:
            pi.wait_online()
            assert fleet.device("pi-1").running() == (None, general)
            assert "ledger" in health_with(subscriber, lambda health: health["problems"])["problems"][0]
            assert fleet.deploy(toy_bundle(2), ["pi-1"])[0].model == bundle_id(toy_bundle(2))

"""Deploying to real `run` processes over Mosquitto. The signal is simulated."""

import json
import time

from rigs.broker import Subscriber
from rigs.cli import assert_refused, stresswave, wait_for
from rigs.device import assert_valid, device
from rigs.toy_bundles import FAILS_WHEN_RUNNING, toy_bundle, with_code
from stresswave.control.keys import PrivateKey
from stresswave.control.orders import request_id, seal
from stresswave.model import MAX_BUNDLE_BYTES, load_model
from stresswave.model.bundle import bundle_id
from stresswave_host.deployment import Fleet
from stresswave_host.simulators import simulate

A, B = toy_bundle(1), toy_bundle(2)


def saved(folder, data):
    (path := folder / f"{bundle_id(data)}.swm").write_bytes(data)
    return path


def runs(data):
    return lambda state: state["model"] == bundle_id(data)


def assert_no_window_lost(pi):
    assert [state["t"] for state in pi.states()][:-1] == [2.0 * n for n in range(1, len(pi.states()))]


def test_deploy_devices_and_rollback_on_two_devices(tmp_path, broker, key):
    to_all = ["--all", "--mqtt", broker.url]
    with device(tmp_path, broker=broker) as one, device(tmp_path, broker=broker, name="pi-2") as two:
        shipped = [pi.wait_online()["model"] for pi in (one, two)]
        result = stresswave("deploy", saved(tmp_path, A), *to_all)
        assert result.stdout.count(f"deployed. Runs {bundle_id(A)}, in place of {shipped[0]}") == 2
        assert all(pi.next_state(runs(A)) for pi in (one, two))
        rows = [line.split()[:3] for line in stresswave("devices", *to_all[1:]).stdout.splitlines()[1:]]
        assert rows == [[name, "online", bundle_id(A)] for name in ("pi-1", "pi-2")]

        verdicts = json.loads(stresswave("rollback", *to_all, "--json").stdout)
        assert [verdict["model"] for verdict in verdicts] == shipped
        one.next_state(lambda state: state["model"] == shipped[0])
        assert_refused(stresswave("rollback", *to_all), "2 of 2", "no earlier model", code=1)
    assert_no_window_lost(one)


def test_each_bad_order_is_refused_with_its_reason_and_the_old_model_goes_on(tmp_path, broker, key, fleet):
    def order(bundle=B, *, by=key, to="pi-1"):
        return seal(by, to, "deploy", {"counter": time.time_ns() // 1000}, bundle)

    def answer(payload):
        earlier = len(subscriber.json("stresswave/pi-1/reply"))
        subscriber.publish("stresswave/pi-1/deploy", payload)
        reply = subscriber.wait("stresswave/pi-1/reply", earlier + 1)[-1]
        assert reply["request"] == request_id(payload)
        assert_valid("reply", reply)
        return reply.get("reason", reply["status"])

    with Subscriber(broker, "stresswave/+/reply") as subscriber, device(tmp_path, broker=broker) as pi:
        pi.wait_online()
        older, taken = order(), order(A)
        assert_valid("order", json.loads(taken.split(b"\n")[0]))
        assert answer(taken) == "done"
        since = pi.next_state(runs(A))["seq"]

        assert answer(B) == "unsigned"
        assert answer(order(by=PrivateKey())) == "untrusted"
        assert answer(order()[:-1] + b"x") == "altered"
        assert answer(order(to="pi-2").replace(b"pi-2", b"pi-1", 1)) == "altered"
        assert answer(order(to="pi-2")) == "misaddressed"
        assert answer(taken) == answer(older) == "replayed"

        # The command checks a bundle before it signs it. The device must not rely on that.
        witness = tmp_path / "witness"
        code = f"def score(input):\n    return open({str(witness)!r}, 'w').write('x')\n"
        for bundle, reason, words in [
            (B + bytes(MAX_BUNDLE_BYTES + 10_000), "oversized", "8 MiB"),
            (with_code(B, code), "invalid", "arithmetic"),
            (with_code(B, "def score(input):\n    return 0.25\n"), "invalid", "self-test"),
            (toy_bundle(channels=("O1", "O2")), "channels", "O1, O2"),
        ]:
            (verdict,) = fleet.deploy(bundle, ["pi-1"])
            assert (verdict.status, verdict.reason) == ("refused", reason)
            assert words in verdict.message
        assert not witness.exists()

        result = stresswave("deploy", "cyton8", "--device-id", "pi-1", "--mqtt", broker.url)
        assert_refused(result, "pi-1: refused (channels)", "C3", code=1)
        pi.next_state()
    assert all(map(runs(A), pi.states()[since:]))
    assert_no_window_lost(pi)


def test_with_no_trusted_key_deployment_is_off_until_one_is_added(tmp_path, broker):
    PrivateKey().save(private := tmp_path / "signing.key")
    with device(tmp_path, broker=broker) as pi, Fleet(broker.url, private) as fleet:
        pi.next_state()
        assert fleet.deploy(A, ["pi-1"])[0].reason == "disabled"
        assert stresswave("keys", "--trust", private.with_suffix(".pub")).returncode == 0
        assert fleet.deploy(A, ["pi-1"])[0].status == "deployed"


def test_a_refused_bundle_is_not_taken_at_a_later_connection(tmp_path, broker):
    PrivateKey().save(private := tmp_path / "signing.key")
    with device(tmp_path, broker=broker) as pi, Fleet(broker.url, private) as fleet:
        pi.next_state()
        assert fleet.deploy(A, ["pi-1"])[0].reason == "disabled"
    with device(tmp_path, "--trust", tmp_path, broker=broker) as pi, Fleet(broker.url, private) as fleet:
        pi.wait_online()
        assert fleet.device("pi-1").fetch_model() == load_model("five").data


def test_an_offline_device_gets_it_on_return_and_a_rollback_outlasts_a_restart(tmp_path, broker, fleet):
    result = stresswave(
        "deploy", saved(tmp_path, A), "--device-id", "pi-1", "--mqtt", broker.url, "--no-wait"
    )
    assert (result.returncode, "pending" in result.stdout) == (0, True)
    with device(tmp_path, broker=broker) as pi:
        pi.next_state(runs(A))
        pi.process.kill()
    with device(tmp_path, broker=broker) as pi:
        pi.next_state()
        assert all(map(runs(A), pi.states()))
        assert fleet.device("pi-1").fetch_model() == A
        fleet.device("pi-1").rollback()
    with device(tmp_path, broker=broker) as pi:
        pi.wait_online()
        assert fleet.device("pi-1").fetch_model() == load_model("five").data
        pi.next_state()
    assert not any(map(runs(A), pi.states()))


def test_a_bundle_waits_for_the_amplifier(tmp_path, broker, fleet):
    port, channels = tmp_path / "port", "Fp1,Fp2,T3,T4,Pz"
    with device(tmp_path, "--channels", channels, broker=broker, source=f"cyton:{port}", speed=1) as pi:
        pi.wait_online()
        (verdict,) = fleet.deploy(A, ["pi-1"], timeout_s=3)
        assert (verdict.status, verdict.reason) == ("pending", "no_stream")
        with simulate("cyton", link=port, speed=4):
            pi.next_state(runs(A))


def test_a_model_that_fails_is_rolled_back_by_the_device(tmp_path, broker, fleet):
    with Subscriber(broker, "stresswave/+/health") as subscriber, device(tmp_path, broker=broker) as pi:
        shipped = pi.next_state()["model"]
        assert fleet.deploy(toy_bundle(body=FAILS_WHEN_RUNNING), ["pi-1"])[0].status == "deployed"
        wait_for(lambda: "rolled_back" in subscriber.payloads("#")[-1].decode())
        assert pi.next_state()["model"] == subscriber.json("#")[-1]["model"] == shipped
    assert_no_window_lost(pi)


def test_what_is_wrong_on_the_host_is_said_before_anything_is_sent(broker):
    flags = ["--mqtt", broker.url, "--device-id"]
    assert_refused(stresswave("deploy", "five", *flags, "pi-1"), "stresswave keys")
    assert_refused(stresswave("deploy", "five", *flags, "pi-1/../#"), "not allowed")
    assert_refused(stresswave("deploy", __file__, *flags, "pi-1"), "damaged")

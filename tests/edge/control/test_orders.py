import pytest
from hypothesis import given
from hypothesis import strategies as st

from stresswave.control.keys import PrivateKey
from stresswave.control.orders import Order, Refusal, seal, unseal
from stresswave.control.replay import ReplayGuard

KEY = PrivateKey(bytes(range(32)))
TRUSTED = {KEY.public.id: KEY.public}
SEALED = seal(KEY, "pi-1", "deploy", {"counter": 7}, b"a\nbundle")


def reason(call, *args):
    with pytest.raises(Refusal) as refusal:
        call(*args)
    return refusal.value.reason


def test_an_order_comes_out_as_it_went_in():
    order = unseal(SEALED, "pi-1", TRUSTED)
    assert (order.get("counter", int), order.body) == (7, b"a\nbundle")
    assert reason(order.get, "counter", str) == "malformed"


def test_no_single_bit_can_be_changed():
    for position in range(len(SEALED)):
        for bit in range(8):
            altered = bytearray(SEALED)
            altered[position] ^= 1 << bit
            assert reason(unseal, bytes(altered), "pi-1", TRUSTED) in ("altered", "unsigned", "untrusted")


@given(st.lists(st.binary(max_size=40) | st.sampled_from(SEALED.split(b"\n")[:2]), max_size=4))
def test_any_bytes_are_refused_in_words(parts):
    assert reason(unseal, b"\n".join(parts), "pi-1", TRUSTED) in ("altered", "unsigned", "untrusted")


def test_a_command_is_good_once_in_its_run_and_for_a_minute():
    now = 100.0
    guard = ReplayGuard("run-1", lambda: now)
    order = Order({"run": "run-1", "expires_s": 160}, b"")
    guard.check_unseen("a")
    guard.check_fresh(order)
    assert reason(guard.check_unseen, "a") == "replayed"
    assert reason(guard.check_fresh, Order({"run": "run-0", "expires_s": 160}, b"")) == "expired"
    assert reason(guard.check_fresh, Order({"run": "run-1", "expires_s": 1e9}, b"")) == "expired"
    now = 230.0
    guard.check_unseen("a")
    assert reason(guard.check_fresh, order) == "expired"

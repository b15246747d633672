import base64
import json
from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from stresswave.control.keys import PrivateKey
from stresswave.control.orders import Order, Refusal, seal, unseal
from stresswave.control.refusal_log import RefusalLog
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


JSON = st.recursive(
    st.none()
    | st.booleans()
    | st.integers()
    | st.floats(allow_nan=False, allow_infinity=False)
    | st.text(max_size=12),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=4), inner, max_size=3),
    max_leaves=5,
)


@given(st.dictionaries(st.text(max_size=8).map("x{}".format), JSON, max_size=4), st.binary(max_size=60))
def test_any_fields_and_body_come_out_as_they_went_in(fields, body):
    order = unseal(seal(KEY, "pi-1", "clock", fields, body), "pi-1", TRUSTED)
    assert ({name: order.header[name] for name in fields}, order.body) == (fields, body)


@pytest.mark.parametrize(
    "sealed", [SEALED, seal(KEY, "pi-1", "clock", {"id": "1"})], ids=["bundle", "command"]
)
def test_an_order_has_one_encoding(sealed):
    for at in range(len(sealed) + 1):
        others = [sealed[:at], sealed[:at] + sealed[at + 1 :]]
        others += [sealed[:at] + extra + sealed[at:] for extra in (b"\n", b"\r", b" ", b"=", b"\0")]
        for other in set(others) - {sealed}:
            assert reason(unseal, other, "pi-1", TRUSTED) in ("altered", "unsigned", "untrusted")


@given(st.sampled_from(["schema", "device", "key", "sha256"]), JSON)
def test_a_signed_header_with_any_value_out_of_place_is_refused_in_words(name, value):
    true = json.loads(SEALED.split(b"\n")[0])
    header = json.dumps(true | {name: value}).encode()
    payload = b"\n".join([header, base64.b64encode(KEY.sign(b"stresswave order\n" + header)), b"a\nbundle"])
    if value != true[name]:
        assert reason(unseal, payload, "pi-1", TRUSTED) in (
            "malformed",
            "misaddressed",
            "untrusted",
            "altered",
        )


@given(JSON)
def test_a_field_is_of_the_kind_that_was_asked_for_or_is_refused(value):
    order = Order({"field": value, "wearer": value, "models": value}, b"")
    for kind in (str, int, float):
        with suppress(Refusal):
            assert type(order.get("field", kind)) is kind
    with suppress(Refusal):
        assert order.wearer() is None or 1 <= len(order.wearer()) <= 80
    with suppress(Refusal):
        assert all(type(model) is str for model in order.model_ids())


@pytest.mark.parametrize(
    "header", [b"[" * 4000, b'{"key":' + b"9" * 4000 + b"}", b'{"key":1e999}', b'{"key":"\\ud800"}']
)
def test_a_header_that_strains_the_json_reader_is_refused(header):
    assert reason(unseal, header + b"\nAAAA\n", "pi-1", TRUSTED) in ("unsigned", "untrusted")


def test_junk_is_logged_once_a_minute_with_its_count_and_hides_no_other_reason(caplog):
    now = 0.0
    log = RefusalLog(lambda: now)
    for _ in range(1000):
        log.add("unsigned", "No.")
    log.add("untrusted", "No.")
    now = 61.0
    log.add("unsigned", "No.")
    assert caplog.messages == [
        "Refused an order (unsigned): No.",
        "Refused an order (untrusted): No.",
        "Refused an order (unsigned): No. 999 more of this kind were not logged.",
    ]


def test_a_command_is_good_once_in_its_run_and_for_a_minute():
    now = 100.0
    guard = ReplayGuard("run-1", lambda: now)
    order = Order({"run": "run-1", "expires_s": 160}, b"", b"digest")
    guard.check_unseen(order)
    guard.check_fresh(order)
    assert reason(guard.check_unseen, order) == "replayed"
    assert reason(guard.check_fresh, Order({"run": "run-0", "expires_s": 160}, b"")) == "expired"
    assert reason(guard.check_fresh, Order({"run": "run-1", "expires_s": 1e9}, b"")) == "expired"
    now = 230.0
    guard.check_unseen(order)
    assert reason(guard.check_fresh, order) == "expired"

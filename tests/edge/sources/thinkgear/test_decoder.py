import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rigs import needs
from rigs.packets import n_lost, thinkgear, thinkgear_raw, timeline
from stresswave.sources.thinkgear.decoder import ThinkGearDecoder, rows

T2 = bytes.fromhex("AAAA20 0200 8318 000094 000042 00000B 000064 00004D 00003D 000007 000005 040D 053D 34")


def decode(data, step=97):
    decoder = ThinkGearDecoder()
    pieces = [data[at : at + step] for at in range(0, len(data), step)]
    return [event for piece in [*pieces, b""] for event in decoder.feed(piece)]


def test_worked_examples():
    events = decode(bytes.fromhex("AA AA 04 80 02 00 05 78 AA AA 04 80 02 FF 38 46"))
    assert timeline(events, "samples_uv")[0] == pytest.approx([1.099, -43.945], abs=1e-3)
    decoder = ThinkGearDecoder()
    assert decoder.feed(T2) + decoder.feed(b"") == []
    assert decoder.poor_signal == 0
    values = dict(rows(T2[3:-1]))
    assert [int.from_bytes(values[0x83][at : at + 3]) for at in range(0, 24, 3)] == [
        148,
        66,
        11,
        100,
        77,
        61,
        7,
        5,
    ]
    assert (values[4], values[5]) == (bytes([13]), bytes([61]))


def test_a_real_capture():
    lines = needs.data("captures/thinkgear.txt").read_text().splitlines()
    counts = timeline(decode(b"".join(bytes.fromhex(line.partition(":")[2]) for line in lines)))
    assert (counts.shape, counts.min(), counts.max()) == ((1, 10_240), -187, 644)


def test_extra_sync_bytes_unknown_codes_and_extended_rows_are_skipped():
    payload = b"\x55\x80\x02\x7f\x7f" + b"\x16\x09" + b"\x90\x03abc" + b"\x80\x02\x00\x07"
    assert timeline(decode(b"\xaa" + thinkgear(payload) + b"\xaa\xaa\xf0" + thinkgear_raw(8))).tolist() == [
        [7, 8]
    ]


def test_no_skin_contact_marks_the_electrode_as_off():
    data = thinkgear(b"\x02\xc8") + thinkgear_raw(1) + thinkgear(b"\x02\x1a") + thinkgear_raw(2)
    assert [block.lead_off for block in decode(data)] == [1, 0]


@given(st.integers(0, 2**32 - 1), st.integers(1, 300))
def test_damaged_frames_are_lost_in_place(seed, step):
    random = np.random.default_rng(seed)
    counts = random.integers(-2048, 2048, 400).astype(float)
    sent = [thinkgear_raw(count) for count in counts]
    for at in range(3, 390, 5):
        frame = sent[at]
        sent[at] = frame[: random.integers(3, 7)] if at % 2 else frame[:-1] + bytes([frame[-1] ^ 1])
        counts[at] = np.nan
    np.testing.assert_array_equal(timeline(decode(b"".join(sent), step))[0], counts)


def test_frames_that_vanish_are_counted_at_the_next_summary():
    def second(n):
        return thinkgear_raw(1) * n + T2

    assert n_lost(decode(second(30) + second(512) + second(475) + second(512))) == 37
    assert n_lost(decode(second(500) * 4)) == 0

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rigs import packets
from rigs.headsets import ganglion_counts
from rigs.packets import n_lost, timeline, troubled
from stresswave.sources.ganglion.decoder import GanglionDecoder, impedance_reading

RAW = bytes.fromhex("00 000001 000002 000003 000004") + b"ABCDEFG"
SEEDS = st.integers(0, 2**32 - 1)


@pytest.mark.parametrize(
    ("packet", "samples"),
    [
        ("65 000000000800050000480009F001B000300008", [[1, 0, -7, 0], [-262147, -507910, -393229, -8]]),
        ("65 FFFFBFFFEFFFFCFFFF58000B3E38E0003FF001", [[4, 7, 10, 15], [262143, 198436, 262147, 4110]]),
    ],
)
def test_ganglion_firmware_2_examples(packet, samples):
    events = GanglionDecoder(2).feed([RAW, bytes.fromhex(packet)])
    assert timeline(events).T.tolist() == [[1, 2, 3, 4], *samples]


@pytest.mark.parametrize(
    ("packet", "samples_uv"),
    [
        (
            "64 00D0DFE5E400007FFFF7FFFD00004000F7FFE1",
            [99.93, -99.99, 0, -0.06, 15686.157, -15686.217, 1.795, -1.855],
        ),
        (
            "00 00D0BFCBD00003FFFF7FFFA00010003BFFF100",
            [99.81, -99.93, 0, -0.12, 15686.037, -15686.157, 1.675, -1.795],
        ),
    ],
)
def test_ganglion_firmware_3_examples(packet, samples_uv):
    events = GanglionDecoder(3).feed([bytes.fromhex(packet)])
    assert timeline(events, "samples_uv").T.ravel() == pytest.approx(samples_uv, abs=1e-3)


def test_ganglion_impedance_and_text_are_not_samples():
    others = [b"\xca12Z", b"\xcd500Z", b"\xce" + b"x" * 19, b"\xcf" + b"x" * 19]
    assert [impedance_reading(packet) for packet in others] == [(1, 12000), None, None, None]
    assert GanglionDecoder(2).feed(others) == GanglionDecoder(3).feed(others) == []


@given(SEEDS)
def test_ganglion_firmware_3_loses_only_what_did_not_arrive(seed):
    counts = ganglion_counts(3)
    arriving, missing = troubled(packets.ganglion3(counts), seed, 9)
    expected = (packets.ganglion_signed(counts >> 5) * 32).astype(float)
    for at in missing:
        expected[:, 2 * at + at // 100 :][:, :2] = np.nan
    decoded = timeline(GanglionDecoder(3).feed(arriving))
    np.testing.assert_array_equal(*(np.delete(each, [200, 401], axis=1) for each in (decoded, expected)))


@pytest.mark.parametrize("hum_hz", [49.8, 60.2])
@pytest.mark.parametrize("lost", [(), (99,), (100,), (98, 99, 100), (101,), (97,)])
def test_the_sample_that_ganglion_firmware_3_leaves_out_keeps_its_place_even_under_hum(hum_hz, lost):
    t = np.arange(700) / 200
    samples_uv = np.tile(
        3000 + 20 * np.sin(2 * np.pi * 11 * t) + 2000 * np.sin(2 * np.pi * hum_hz * t), (4, 1)
    )
    sent = packets.ganglion3(np.rint(samples_uv / 0.00186995).astype(int))
    decoder = GanglionDecoder(3)
    events = [event for at, packet in enumerate(sent) if at not in lost for event in decoder.feed([packet])]
    decoded = timeline(events, "samples_uv")
    assert np.nanmax(np.abs(decoded - samples_uv[:, : decoded.shape[1]])) < 2
    assert (decoded.shape[1], n_lost(events)) == (699, 2 * len(lost) + bool(lost))


@pytest.mark.parametrize(("start", "n", "lost"), [(50, 1, 2), (101, 1, 1), (100, 3, 5), (50, 20, 102)])
def test_ganglion_firmware_2_recovers_at_the_next_whole_sample(start, n, lost):
    counts = ganglion_counts(4)[:, :603]
    sent = packets.ganglion2(counts)
    events = GanglionDecoder(2).feed(sent[:start] + sent[start + n :])
    decoded = timeline(events)
    assert (n_lost(events), decoded.shape) == (lost, counts.shape)
    assert np.abs(decoded - counts)[:, 402:].max() <= 1
    assert np.nanmax(np.abs(np.diff(decoded - counts))[:, 150:199], initial=0) <= 2


def test_ganglion_firmware_2_starts_at_a_whole_sample():
    counts = ganglion_counts(3)[:, :402]
    decoded = timeline(GanglionDecoder(2).feed(packets.ganglion2(counts)[40:]))
    assert np.abs(decoded - counts[:, 201:]).max() <= 1

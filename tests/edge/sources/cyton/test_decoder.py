import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rigs import needs, packets
from rigs.packets import n_lost, timeline
from stresswave.sources.cyton.decoder import CytonDecoder

C1 = bytes.fromhex("A0 00 8FF240 8FDFF4 902BB6 8FBFBF 7FFFFF 7FFFFF 942534 20B67D 00E0 00E0 0F70 C0")
C2 = bytes.fromhex("A0 2A 000001 FFFFFF 7FFFFF 800000 00117A FFEE86 A0C0A0 000000 0000 0000 0000 C0")


def decode(data, step=None, **options):
    decoder, step = CytonDecoder(**options), step or len(data) or 1
    pieces = [data[at : at + step] for at in range(0, len(data), step)]
    return [event for piece in [*pieces, b""] for event in decoder.feed(piece)]


def stream(n, seed=0):
    counts = np.random.default_rng(seed).integers(-(2**23), 2**23, (8, n))
    return counts.astype(float), [packets.cyton(at, counts[:, at]) for at in range(n)]


def test_worked_examples():
    first = [-164141.198, -164245.893, -163812.404, -164430.183, 187500, 187500, -157990.266, 47919.212]
    assert timeline(decode(C1), "samples_uv")[:, 0] == pytest.approx(first, abs=1e-3)
    assert timeline(decode(C2))[:, 0].tolist() == [1, -1, 8388607, -8388608, 4474, -4474, -6242144, 0]
    assert timeline(decode(C2, gain=8), "samples_uv")[4, 0] == pytest.approx(300.005, abs=1e-3)
    daisy = decode(packets.cyton(0, [1000] * 8) + packets.cyton(1, [2000] * 8), daisy=True)
    assert timeline(daisy, "samples_uv")[:, 0] == pytest.approx([44.703] * 8 + [22.352] * 8, abs=1e-3)


def test_a_real_capture_gives_every_frame_but_the_three_damaged_ones():
    frames = [bytes.fromhex(line[25:]) for line in needs.data("captures/cyton.txt").read_text().splitlines()]
    good = [frame for index, frame in enumerate(frames) if index not in (639, 640, 1639)]
    expected = [[int.from_bytes(frame[at : at + 3], signed=True) for at in range(2, 26, 3)] for frame in good]
    decoded = timeline(decode(b"".join(frames), step=100))
    assert decoded[:, ~np.isnan(decoded[0])].T.tolist() == expected


@given(st.integers(1, 700))
def test_any_chunking_gives_the_same_samples(step):
    counts, sent = stream(300)
    assert np.array_equal(timeline(decode(b"".join(sent), step)), counts)


@pytest.mark.parametrize("footer", range(0xC0, 0xD0))
def test_every_footer_is_taken(footer):
    assert timeline(decode(b"".join(packets.cyton(at, [at] * 8, footer) for at in range(5)))).shape == (8, 5)


@pytest.mark.parametrize(("start", "n"), [(5, 1), (250, 10), (255, 1), (256, 1), (100, 200), (10, 254)])
def test_loss_is_counted_across_the_wrap(start, n):
    counts, sent = stream(600)
    counts[:, start : start + n] = np.nan
    np.testing.assert_array_equal(timeline(decode(b"".join(sent[:start] + sent[start + n :]), 64)), counts)


@given(st.integers(0, 2**32 - 1), st.integers(1, 500))
def test_faults_cost_exactly_the_packets_that_they_hit(seed, step):
    random = np.random.default_rng(seed)
    counts, sent = stream(500, seed)
    for at in range(5, 490, 7):
        fault = random.choice(["noise", "cut end", "cut start", "lose", "repeat", "counter"])
        packet, cut = sent[at], random.integers(1, 33)
        sent[at] = {
            "noise": random.bytes(random.integers(1, 80)) + packet,
            "cut end": packet[:cut],
            "cut start": packet[cut:],
            "lose": b"",
            "repeat": packet * 2,
            "counter": packet[:1] + bytes([packet[1] ^ 0x40]) + packet[2:],
        }[fault]
        if fault not in ("noise", "repeat"):
            counts[:, at] = np.nan
    np.testing.assert_array_equal(timeline(decode(b"".join(sent), step)), counts)


def test_data_that_looks_like_framing_does_not_capture_the_decoder():
    tempting = [0x00C0A0, 0x010203, -0x3F5F60, 0, 0, 0, 0, 0]
    data = b"".join(packets.cyton(at, tempting) for at in range(50))
    decoded = timeline(decode(data[3:], 40))
    assert decoded.T.tolist() == [tempting] * 49


def test_a_daisy_sample_needs_both_of_its_packets():
    counts, sent = stream(600)
    expected = np.vstack([counts[:, 1::2], counts[:, 0::2]])
    for at in (10, 21, 255, 256):
        sent[at], expected[:, at // 2] = b"", np.nan
    events = decode(b"".join(sent), 50, daisy=True)
    np.testing.assert_array_equal(timeline(events), expected)
    assert n_lost(events) == 4

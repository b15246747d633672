"""Whatever arrives, a decoder gives well-formed events, holds little, and decodes good data afterwards."""

import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rigs import packets
from rigs.headsets import ganglion_counts, muse_counts, muse_uuid
from stresswave.sources.cyton.decoder import CytonDecoder
from stresswave.sources.ganglion.decoder import GanglionDecoder, impedance_reading
from stresswave.sources.lsl.decoder import ChunkDecoder
from stresswave.sources.muse.athena_decoder import AthenaDecoder
from stresswave.sources.muse.decoder import MuseDecoder
from stresswave.sources.thinkgear.decoder import ThinkGearDecoder
from stresswave.stream import Gap, SampleBlock

MEANINGFUL = list(b'\xa0\xc0\xaa\x55\x04\x80\x02\x00\xff\x11\x12\x98\x2a\x65{}":Zbp1')
BYTES = st.one_of(
    st.binary(max_size=300),
    st.binary(min_size=20, max_size=20),
    st.lists(st.sampled_from(MEANINGFUL), max_size=300).map(bytes),
)
UUIDS = [muse_uuid(number) for number in (1, 3, 4, 5, 6, 0x0B, 0x10, 0x13)]
CYTON = [packets.cyton(at, [at] * 8) for at in range(400)]
ATHENA = [bytes([42, *bytes(8), 0x11, at % 256, 0, 0, 0]) + bytes(28) for at in range(400)]


def everywhere(data):
    return [(uuid, data) for uuid in UUIDS]


# Name: (a new decoder, how bytes reach it, good input).
DECODERS = {
    "cyton": (CytonDecoder, bytes, CYTON),
    "daisy": (lambda: CytonDecoder(daisy=True), bytes, CYTON),
    "thinkgear": (ThinkGearDecoder, bytes, [packets.thinkgear_raw(at) for at in range(200)]),
    "ganglion2": (lambda: GanglionDecoder(2), lambda data: [data], [packets.ganglion2(ganglion_counts(3))]),
    "ganglion3": (lambda: GanglionDecoder(3), lambda data: [data], [packets.ganglion3(ganglion_counts(1))]),
    "muse": (MuseDecoder, everywhere, [packets.muse(muse_counts(5))]),
    "athena": (AthenaDecoder, everywhere, [[(UUIDS[-1], data) for data in ATHENA]]),
}


def assert_well_formed(events):
    for event in events:
        if isinstance(event, Gap):
            assert 0 < event.n_samples <= 16_000
        elif isinstance(event, SampleBlock):
            assert event.counts.dtype == np.int32
            assert event.n_times
            assert np.abs(event.counts).max() <= 2**28


@pytest.mark.parametrize("name", DECODERS)
@given(st.lists(BYTES, max_size=30))
def test_a_decoder_survives_and_recovers(name, pieces):
    new, wrap, good = DECODERS[name]
    decoder = new()
    for piece in pieces:
        assert_well_formed(decoder.feed(wrap(piece)))
        impedance_reading(piece)
    joined = [b"".join(good)] if wrap is bytes else good
    events = [event for piece in joined for event in decoder.feed(piece)]
    assert sum(event.n_times for event in events if isinstance(event, SampleBlock)) >= 100


@pytest.mark.parametrize("name", DECODERS)
def test_endless_noise_does_not_pile_up(name):
    new, wrap, _ = DECODERS[name]
    decoder, random = new(), np.random.default_rng(0)
    floods = [bytes([byte]) * 20 for byte in (0xA0, 0xAA, 0x13, 0x7B) for _ in range(300)]
    for piece in [*floods, *(random.bytes(20) for _ in range(3000))]:
        assert_well_formed(decoder.feed(wrap(piece)))
        assert len(pickle.dumps(decoder)) < 12_000


@given(st.lists(st.lists(st.tuples(st.floats(), st.floats()), max_size=20), max_size=5))
def test_any_numbers_from_lsl(chunks):
    decoder = ChunkDecoder(250)
    for chunk in chunks:
        values, stamps = np.array(chunk, float).reshape(-1, 2).T
        events = decoder.feed(values[None], stamps)
        assert np.isfinite(packets.timeline(events)).sum() == np.isfinite(values).sum()

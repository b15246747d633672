import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rigs import body, packets
from rigs.headsets import athena_capture, muse_counts, muse_uuid
from rigs.packets import n_lost, timeline, troubled
from stresswave.heart import HeartReport
from stresswave.sources.core.driver import Battery
from stresswave.sources.muse.athena_decoder import AthenaDecoder
from stresswave.sources.muse.decoder import MuseDecoder, command, ppg_counts

M1 = bytes.fromhex("0102 5721C0 524906 6AF231 405899 8042FE 2C779D")
SEEDS = st.integers(0, 2**32 - 1)


def test_muse_examples():
    microvolts = [-319.336, -781.25, -357.422, 127.93, -164.551, -726.074, -497.559, 74.707, 1.953, -625.977]
    events = MuseDecoder().feed([(uuid, M1) for uuid in packets.MUSE_EEG])
    assert timeline(events, "samples_uv")[2] == pytest.approx([*microvolts, -652.832, -48.34], abs=1e-3)
    assert ppg_counts(M1) == [5710272, 5392646, 7008817, 4216985, 8405758, 2914205]
    telemetry = bytes.fromhex("014A B5B8 0740 0F7F 001B") + bytes(10)
    assert MuseDecoder().feed([(muse_uuid(0x0B), telemetry)]) == [Battery(90.859375)]
    assert (command("h"), command("p21")) == (bytes.fromhex("02680A"), bytes.fromhex("047032310A"))


@given(SEEDS)
def test_muse_loses_only_incomplete_blocks_while_its_counter_wraps(seed):
    counts = muse_counts(3)
    arriving, missing = troubled(packets.muse(counts, first=65_510), seed, 11)
    expected = counts.astype(float)
    for at in missing:
        expected[:, at // 4 * 12 : at // 4 * 12 + 12] = np.nan
    np.testing.assert_array_equal(timeline(MuseDecoder().feed(arriving)), expected)


def test_a_wild_counter_invents_no_gap_and_a_restarted_one_no_long_one():
    counts = muse_counts(3)
    sent = packets.muse(counts, first=5000)
    wild = packets.muse(counts[:, :12], first=5050)
    assert np.array_equal(timeline(MuseDecoder().feed(sent[:8] + wild + sent[8:])), counts)
    assert n_lost(MuseDecoder().feed(sent + packets.muse(counts))) == 48


def test_a_real_athena_capture():
    events = AthenaDecoder().feed(athena_capture())
    samples_uv = timeline(events, "samples_uv")
    assert (samples_uv.shape, n_lost(events)) == ((4, 15_532), 0)
    assert 88 < events[-1].percent < 89
    # The headband was picking up mains, which is a sharp line only if bits and samples are in order.
    power = np.abs(np.fft.rfft(samples_uv - samples_uv.mean(axis=1, keepdims=True)))
    assert np.fft.rfftfreq(15_532, 1 / 256)[power.argmax(axis=1)] == pytest.approx([50] * 4, abs=0.5)


def test_athena_packets_with_eight_inputs_give_the_first_four():
    bits = "".join(format(8192 + value, "014b")[::-1] for value in range(-8, 8))
    data = int(bits[::-1], 2).to_bytes(28, "little")
    packet = bytes([42, *bytes(8), 0x12, 0, 0, 0, 0]) + data
    assert timeline(AthenaDecoder().feed([(muse_uuid(0x13), packet)])).T.tolist() == [
        [-8, -7, -6, -5],
        [0, 1, 2, 3],
    ]


def test_athena_puts_notifications_in_order_and_counts_the_lost():
    sent = athena_capture()[:120]
    arriving, missing = troubled(sent, 1, 10)
    expected, decoded = timeline(AthenaDecoder().feed(sent)), timeline(AthenaDecoder().feed(arriving))
    lost = np.isnan(decoded)
    assert lost[0].sum() == sum(timeline(AthenaDecoder().feed([sent[at]])).shape[1] for at in missing) > 0
    assert np.array_equal(decoded[~lost], expected[~lost])


@pytest.mark.parametrize(("tag", "n_bytes"), [(0x98, 20), (0x88, 20), (0x88, 190)])
def test_athena_gives_the_battery_under_either_tag(tag, n_bytes):
    packet = packets.athena((0x11, 0, bytes(28)), (tag, 0, b"\x80\x49".ljust(n_bytes, b"\x11")))
    block, battery = AthenaDecoder().feed([(muse_uuid(0x13), packet)])
    assert (block.n_times, battery) == (4, Battery(73.5))


@pytest.mark.parametrize("model", ["muse", "athena"])
def test_the_optical_sensor_gives_beats_over_a_lost_packet(model):
    light = np.rint(200_000 - 900 * body.pulse(np.full(12 * 64, 72), 64)).astype(int).tolist()
    if model == "muse":
        decoder, sent = MuseDecoder(), packets.muse_light(light)
    else:
        parts = [(0x36, at, (count << 6 * 20).to_bytes(40, "little")) for at, count in enumerate(light)]
        decoder, sent = AthenaDecoder(), [(muse_uuid(0x14), packets.athena(part)) for part in parts]
    reports = decoder.feed(sent[:70] + sent[71:])
    assert all(isinstance(report, HeartReport) and not report.fault for report in reports[3:])
    intervals_s = [each for report in reports[3:] for each in report.intervals_s]
    assert intervals_s == pytest.approx([60 / 72] * 9, abs=0.03)

"""The driver and the sampler, seen through the USB stream. Runs of 10 s cross the ticks' wrap."""

import numpy as np
import pytest

from rigs.firmware import Board, sitting
from rigs.firmware_links import over_usb
from stresswave.sources.board.decoder import BoardInfo
from stresswave.sources.core.driver import Battery
from stresswave.stream import Gap, SampleBlock


@pytest.fixture(scope="module")
def counts():
    return sitting("00")[:, :5000]


@pytest.mark.parametrize("name", ["pico-w", "esp32-s3"])
def test_registers_samples_and_battery(tmp_path, counts, name):
    with Board(tmp_path, counts, board=name, script=[[10, "report", 0]]).start() as board:
        stream = over_usb(board, 5000)
        # 250 Hz, reference and bias on, five inputs at gain 24 against SRB1, the rest off, DC lead-off.
        assert board.noted("registers") == "3e96c0ec00" + "60" * 5 + "81" * 3 + "1f001f000000000f200002"
    assert np.array_equal(stream.counts, counts)
    assert (stream.info.fault, stream.info.problem) == ("", "")
    assert stream.of(Battery) == [Battery(60)]


def test_srb2_a_lower_gain_on_a_four_channel_chip(tmp_path, counts):
    settings = {"reference": "srb2", "gain": 12, "channels": ["Fp1", "Fp2"]}
    script = [[10, "report", 0], [100, "loose", 0b10]]
    with Board(
        tmp_path, counts, settings=settings, wiring="srb2", n_inputs=4, script=script
    ).start() as board:
        stream = over_usb(board, 200)
        assert board.noted("registers")[:18] == "3c96c0ec0058588181"
    blocks = stream.of(SampleBlock)
    np.testing.assert_allclose(blocks[0].standard_counts(), -counts[:2, :4], atol=1)
    assert [block.lead_off for block in blocks[:50]] == [0] * 25 + [0b10] * 25


@pytest.mark.parametrize("reference", ["srb1", "srb2"])
def test_with_no_bias_there_is_no_lead_off_current_to_charge_the_wearer(tmp_path, counts, reference):
    settings = {"bias": False, "lead_off": True, "reference": reference}
    with Board(tmp_path, counts, settings=settings, wiring=reference).start() as board:
        stream = over_usb(board, 200)
    assert np.array_equal(np.abs(stream.counts[:, :200]), np.abs(counts[:, :200]))
    assert not any(block.lead_off for block in stream.of(SampleBlock))


def test_a_late_interrupt_never_gives_a_wrong_sample(tmp_path, counts):
    """The delays step across the moment at which the chip has its next sample."""
    delays_us = range(3000, 4400, 20)
    script = [[100 + 50 * n, "late_us", delay_us] for n, delay_us in enumerate(delays_us)]
    with Board(tmp_path, counts, board="esp32-s3", script=script).start() as board:
        stream = over_usb(board, 4000)
    stream.assert_is(counts)
    assert 0 < stream.lost.sum() <= 2 * len(delays_us)


def test_the_edge_chooses_inputs_and_gain(tmp_path, counts):
    with Board(tmp_path, np.vstack([counts, counts[:3]]), script=[[0, "loose", 0x81]]).start() as board:
        block = over_usb(board, 4, b"B83").of(SampleBlock)[0]
    assert block.lead_off == 0x81
    np.testing.assert_allclose(block.standard_counts()[5:], counts[:3, :4], atol=3)


@pytest.mark.parametrize(
    ("options", "field", "words"),
    [
        ({"chip": {"absent": True}}, "fault", "No ADS1299 answers (ID 0x00)"),
        ({"chip": {"deaf": True}}, "fault", "register 0x03 reads 0x60, not 0xE0"),
        ({"n_inputs": 4}, "fault", "only 4 inputs"),
        ({"chip": {"dead_inputs": 0b100}}, "problem", "Input 3 shows the 3750 uV test signal as 0"),
    ],
)
def test_a_bad_chip_is_reported(tmp_path, counts, options, field, words):
    with Board(tmp_path, counts, **options).start() as board:
        assert words in getattr(over_usb(board, lambda stream: stream.events).info, field)


@pytest.mark.parametrize(
    ("name", "mishap", "n_lost"),
    [
        ("pico-w", ["n_corrupt", 3], 3),
        ("pico-w", ["block_ms", 50], 0),  # A hard interrupt does not wait for the interpreter.
        ("esp32-s3", ["block_ms", 4], 1),
        ("esp32-s3", ["block_ms", 100], 25),  # Longer than the queue of soft interrupts.
        ("pico-w", ["hang_ms", 1400], 0),
    ],
)
def test_lost_samples_are_counted_exactly(tmp_path, counts, name, mishap, n_lost):
    with Board(tmp_path, counts, board=name, script=[[1000, *mishap]]).start() as board:
        stream = over_usb(board, 4900)
    assert stream.of(Gap) == [Gap(n_lost)] * bool(n_lost)
    stream.assert_is(counts)


def test_a_full_ring_drops_new_samples_and_counts_them(tmp_path, counts):
    with Board(tmp_path, counts, script=[[1000, "hang_ms", 4000]]).start() as board:
        stream = over_usb(board, lambda stream: len(stream.of(BoardInfo)) > 1)
    (gap,) = stream.of(Gap)
    assert 615 <= gap.n_samples <= 620  # 4 s of samples, less the ring's 383.
    stream.assert_is(counts)


@pytest.mark.parametrize("period_us", [3900, 4100])
def test_an_oscillator_that_is_off_is_not_taken_for_loss(tmp_path, counts, period_us):
    with Board(tmp_path, counts, period_us=period_us).start() as board:
        assert np.array_equal(over_usb(board, 5000).counts, counts)


@pytest.mark.parametrize(
    ("mishap", "fewest", "most"), [(["block_ms", 100], 25, 25), (["stalled", True], 100, 120)]
)
def test_a_loss_that_spans_the_wrap_of_the_tick_counters(tmp_path, counts, mishap, fewest, most):
    with Board(tmp_path, counts, board="esp32-s3", script=[[-50, *mishap]]).start() as board:
        (gap,) = over_usb(board, 4000).of(Gap)
    assert fewest <= gap.n_samples <= most


@pytest.mark.parametrize("mishap", [["stalled", True], ["brown_out", 0], ["n_corrupt", 70]])
def test_a_stalled_chip_is_restarted(tmp_path, counts, mishap):
    with Board(tmp_path, counts, script=[[2300, *mishap], [3000, "report", 0]]).start() as board:
        stream = over_usb(board, 4000)
        assert board.noted("resets") == 2
    assert [bool(info.fault) for info in stream.of(BoardInfo)][:3] == [False, True, False]
    # The gap is the time that it took: 250 ms to notice, 150 ms for the reference, and the filter's settling.
    assert 100 <= stream.of(Gap)[0].n_samples <= 120
    assert stream.counts[:, 3990:4000].tobytes() in {
        counts[:, at : at + 10].tobytes() for at in range(3850, 4000)
    }


def test_the_counter_wraps_without_a_gap(tmp_path, counts):
    with Board(tmp_path, counts[:1], settings={"channels": ["Fp1"]}, loop=True).start() as board:
        stream = over_usb(board, 66_000)
    assert not stream.of(Gap)
    stream.assert_is(np.tile(counts[:1], 14)[:, :66_000])


@pytest.mark.parametrize("name", ["pico-w", "esp32-s3"])
def test_streaming_over_usb_allocates_nothing(tmp_path, counts, name):
    script = [[100, "lock_heap", 1], [1000, "n_corrupt", 2], [2000, "hang_ms", 2000], [4500, "lock_heap", 0]]
    with Board(tmp_path, counts, board=name, script=script).start() as board:
        stream = over_usb(board, 4900)
        assert board.noted("heap_was_locked")
    assert len(stream.of(Gap)) == 2
    stream.assert_is(counts)

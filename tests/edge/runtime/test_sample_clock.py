import random
import tracemalloc

import pytest

from stresswave.runtime.sample_clock import SampleClock


def test_jitter_and_a_slow_crystal_do_not_move_a_marker():
    clock, delays, arrived = SampleClock(), random.Random(0), 0.0
    for block in range(1, 1200):
        arrived = max(arrived, 500 + block * 0.1001 + delays.uniform(0, 0.15))
        clock.note(arrived, block * 0.1)
    for t in (10.0, 60.03, 119.9):
        assert clock.t_at(500 + t * 1.001) == pytest.approx(t, abs=0.04)
    assert clock.t_at(499) is None


def test_an_accelerated_replay_is_marked_where_it_has_got_to():
    clock = SampleClock()
    for block in range(1, 100):
        clock.note(block * 0.1, block * 2.0)
    assert clock.t_at(5.01) == pytest.approx(100, abs=0.1)


def test_the_oldest_arrivals_give_way_and_memory_does_not_grow():
    clock = SampleClock()
    tracemalloc.start()
    for block in range(20_000):
        clock.note(500 + block * 0.1, block * 0.1)
    grown, _ = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert grown < 200_000
    assert clock.t_at(1600) is None
    for t in (1200.0, 1638.45, 1999.9):
        assert clock.t_at(500 + t) == pytest.approx(t)

"""The ADS1299 model must be able to fail a driver, or passing it means nothing."""

import pytest

from rigs.upy.ads1299_model import Chip, Violation

SDATAC, START, REFERENCE_ON = b"\x11", b"\x08", b"\x43\x00\xe0"


class Bench:
    def __init__(self, power_up_us=1_000_000, after_reset_us=20):
        self.chip, self.now = Chip(0, None), 0
        self.chip.set_pin("PWDN", 1, 0)
        self.chip.set_pin("RESET", 0, power_up_us)
        self.chip.set_pin("RESET", 1, power_up_us + 10)
        self.now = power_up_us + 10 + after_reset_us

    def send(self, command, hold_us=2, then_us=2):
        answer = bytearray(len(command))
        self.chip.set_pin("CS", 0, self.now)
        self.chip.exchange(command, answer, self.now, 4 * len(command))
        self.now += 4 * len(command) + hold_us
        self.chip.set_pin("CS", 1, self.now)
        self.now += then_us
        self.answer = answer
        return self


def test_the_right_order_is_accepted():
    bench = Bench().send(SDATAC).send(b"\x20\x01\x00\x00")
    assert bench.answer[2:] == b"\x3e\x96"
    assert bench.send(REFERENCE_ON, then_us=150_000).send(START).chip.next_at > bench.now


@pytest.mark.parametrize(
    ("mistake", "complaint"),
    [
        (lambda: Bench(power_up_us=100_000), "before power is up"),
        (lambda: Bench(after_reset_us=3).send(SDATAC), "too soon"),
        (lambda: Bench().send(b"\x20\x00\x00"), "register access in RDATAC"),
        (lambda: Bench().send(SDATAC, hold_us=1), "CS rose within 4 clocks"),
        (lambda: Bench().send(SDATAC).send(b"\x41\x00"), "middle of a command"),
        (lambda: Bench().send(SDATAC).send(b"\x41\x00\x06"), "fixed bit"),
        (lambda: Bench().send(SDATAC).send(b"\x44\x00\x08"), "microamps"),
        (lambda: Bench().send(SDATAC).send(START), "reference"),
        (lambda: Bench().send(SDATAC).send(REFERENCE_ON, then_us=100_000).send(START), "reference"),
        (lambda: Bench().chip.exchange(SDATAC, bytearray(1), 2_000_000, 4), "CS high"),
    ],
)
def test_wrong_order_and_timing_are_rejected(mistake, complaint):
    with pytest.raises(Violation, match=complaint):
        mistake()

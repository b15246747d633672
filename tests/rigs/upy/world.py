"""What surrounds the firmware: a clock that jumps from event to event, the chip, and a script of mishaps.

rig.json holds the options, which tests/rigs/firmware.py describes. Nothing here allocates while samples flow.
"""

import json
import sys

import micropython
import utime
from ads1299_model import Chip

with open("rig.json") as _file:
    options = json.load(_file)

# Both tick counters wrap at this moment.
_WRAP_US = (1 << 30) * 1000
now = _WRAP_US - options["wrap_after_s"] * 1_000_000
handler = handler_pin = radio = None
hard = False
wifi = True
tickers = []
watchdog_us = fed_at = 0

_signal = open("signal.i32", "rb")  # noqa: SIM115 (it stays open)
_script = options["script"]
_speed = options["speed"]
_played_out = _in_handler = False
_blocked_until = _late_us = _n_queued = _owed_us = _step = _led = _led_slot = 0
_next_second = now


def _electrodes(counts):
    global _played_out
    _played_out = not _signal.readinto(counts)
    if _played_out and options["loop"]:
        _signal.seek(0)
        return _electrodes(counts)
    return not _played_out


chip = Chip(
    now, _electrodes, wiring=options["wiring"], n_inputs=options["n_inputs"], period_us=options["period_us"]
)
for _name, _value in options["chip"].items():
    setattr(chip, _name, _value)


def note(**facts):
    """Tell the test."""
    sys.stderr.write(json.dumps(facts) + "\n")


def show(level):
    """Keep what the LED showed in each of the last 16 eighths of a second."""
    global _led, _led_slot
    if now // 128_000 != _led_slot:
        _led, _led_slot = (_led << 1 | level) & 0xFFFF, now // 128_000


def leave(why):
    while micropython.heap_unlock() > 0:
        pass
    note(ended=why)
    raise SystemExit


def wait(duration_us):
    global now, _next_second
    end = now + duration_us
    if _in_handler:
        now = end
        return
    while True:
        if chip.next_at is not None and chip.next_at <= end and chip.next_at <= _next_second:
            now = max(now, chip.next_at)
            _convert()
        elif _next_second <= end:
            now, _next_second = max(now, _next_second), _next_second + 1_000_000
            _each_second()
        else:
            break
    now = max(now, end)
    if 1000 <= duration_us < 100_000:
        _pace(duration_us)


def _convert():
    global _n_queued
    _follow_script()
    if chip.next_at > now:
        return  # A scripted hang has run the clock past this conversion.
    if chip.convert() and handler is not None:
        _n_queued = min(_n_queued + 1, 8)
    while _n_queued and handler is not None and (hard or now >= _blocked_until):
        _n_queued -= 1
        _interrupt()


def _interrupt():
    global _in_handler, _late_us, now
    now, _late_us = now + (0 if hard else _late_us), 0
    _in_handler = True
    micropython.heap_lock()
    try:
        handler(handler_pin)
    finally:
        micropython.heap_unlock()
        _in_handler = False


def _each_second():
    for ticker in tickers:
        ticker(None)
    if watchdog_us and now - fed_at > watchdog_us:
        leave("watchdog")


def is_playing():
    return chip.measures_electrodes() and not _played_out and not chip.stalled


def _pace(duration_us):
    """Real time while nothing is being played, so that the firmware waits for the other side as it would."""
    global _owed_us
    if radio is not None:
        radio.serve()
    testing_itself = chip.next_at is not None and not chip.measures_electrodes()
    if not testing_itself and (_played_out or chip.next_at is None):
        _owed_us += duration_us // options["idle_speed"]
    elif _speed and not testing_itself:
        _owed_us += duration_us // _speed
    if _owed_us >= 4000:
        utime.sleep_us(_owed_us)
        _owed_us = 0


def _is_time_for(cue):
    """A cue is a number of samples played or, if negative, of milliseconds before the wrap."""
    return chip.n_played >= cue if cue >= 0 else now >= _WRAP_US + 1000 * cue


def _follow_script():
    global _step, _blocked_until, _late_us, wifi
    while _step < len(_script) and _is_time_for(_script[_step][0]):
        _, what, value = _script[_step]
        _step += 1
        if what == "block_ms":
            _blocked_until = now + 1000 * value
        elif what == "late_us":
            _late_us = value
        elif what == "hang_ms":
            wait(1000 * value)
        elif what == "brown_out":
            chip.reset(now)
            chip.next_at, chip.stalled = now, True
        elif what == "wifi":
            wifi = value
        elif what == "lock_heap" and value:
            micropython.heap_lock()
        elif what == "lock_heap":
            note(heap_was_locked=micropython.heap_unlock() == 0)
        elif what == "report":
            import gc

            gc.collect()
            note(heap_used=gc.mem_alloc(), registers=chip.registers.hex(), resets=chip.n_resets, led=_led)
        elif what == "interrupt":
            raise KeyboardInterrupt
        elif what == "crash":
            raise RuntimeError("a scripted crash")
        else:
            setattr(chip, what, value)

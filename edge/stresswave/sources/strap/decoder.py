"""The Heart Rate Measurement of the Bluetooth GATT specification, as a report."""

from stresswave.heart import HeartReport
from stresswave.heart.reports import LOOSE

_WIDE_RATE, _CONTACT, _REPORTS_CONTACT, _ENERGY, _INTERVALS = (1 << bit for bit in range(5))
_TICKS_PER_S = 1024


def measurement(packet: bytes) -> HeartReport | None:
    """None if `packet` is cut short. A strap has no clock, so `t` is 0 until the source sets it."""
    if not packet:
        return None
    flags = packet[0]
    rate_end = 3 if flags & _WIDE_RATE else 2
    first = rate_end + (2 if flags & _ENERGY else 0)
    if len(packet) < first:
        return None
    starts = range(first, len(packet) - 1, 2) if flags & _INTERVALS else ()
    ticks = [int.from_bytes(packet[at : at + 2], "little") for at in starts]
    return HeartReport(
        0.0,
        tuple(each / _TICKS_PER_S for each in ticks if each),
        float(int.from_bytes(packet[1:rate_end], "little")),
        LOOSE if flags & _REPORTS_CONTACT and not flags & _CONTACT else None,
    )

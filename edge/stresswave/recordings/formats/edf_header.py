"""The header of EDF and BDF, with the liberties that real writers take (https://www.edfplus.info/specs)."""

import math
import re
from dataclasses import dataclass
from datetime import datetime
from typing import IO

from stresswave.errors import InputError
from stresswave.recordings import limits
from stresswave.tables.decoding import decode_text

BDF_MARK = b"\xffBIOSEMI"
_SIGNAL_FIELDS = {
    "label": 16,
    "transducer": 80,
    "unit": 8,
    "physical minimum": 8,
    "physical maximum": 8,
    "digital minimum": 8,
    "digital maximum": 8,
    "filter": 80,
    "number of samples": 8,
}


@dataclass(frozen=True)
class SignalHeader:
    """A record holds `n_samples` from byte `start`. A stored value means `value * gain + offset`."""

    label: str
    unit: str
    gain: float
    offset: float
    n_samples: int
    start: int
    transducer: str

    @property
    def is_annotations(self) -> bool:
        return self.label.lower() in ("edf annotations", "bdf annotations")


@dataclass(frozen=True)
class Header:
    """`width` is the bytes in a sample. `n_records` is what the header claims, and is -1 for unknown."""

    width: int
    variant: str
    description: str
    started: datetime | None
    n_records: int
    record_s: float
    signals: tuple[SignalHeader, ...]

    @property
    def n_bytes(self) -> int:
        return 256 * (1 + len(self.signals))

    @property
    def record_bytes(self) -> int:
        return self.width * sum(signal.n_samples for signal in self.signals)


def read_header(binary: IO[bytes], where: str) -> Header:
    fixed = binary.read(256)
    n_signals = int(_number(fixed[252:], "number of signals", where, low=1))
    limits.check_columns(n_signals, where)
    rest = binary.read(256 * n_signals)
    if len(rest) < 256 * n_signals:
        raise InputError(f"{where} ends inside its header. Copy or export it again.")
    width = 3 if fixed.startswith(BDF_MARK) else 2
    variant = re.match(rb"[EB]DF(\+[CD])", fixed[192:236])
    header = Header(
        width=width,
        variant=variant[1].decode() if variant else "",
        description=_text(fixed[88:168]),
        started=_started(_text(fixed[168:184]), _text(fixed[88:168])),
        n_records=int(_number(fixed[236:244].strip(b" \0") or b"-1", "number of records", where)),
        record_s=_number(fixed[244:252], "record length", where, low=0),
        signals=_signals(rest, n_signals, width, where),
    )
    if header.record_bytes > limits.MAX_PIECE_BYTES:
        raise InputError(
            f"{where} has records of {header.record_bytes / 2**20:,.0f} MB; the limit is "
            f"{limits.MAX_PIECE_BYTES // 2**20} MB. Export it again with shorter records."
        )
    return header


def _signals(data: bytes, n_signals: int, width: int, where: str) -> tuple[SignalHeader, ...]:
    signals, start = [], 0
    for index in range(n_signals):
        fields, at = {}, 0
        for name, size in _SIGNAL_FIELDS.items():
            fields[name] = data[at + index * size : at + (index + 1) * size]
            at += n_signals * size
        n_samples = int(_number(fields["number of samples"], "number of samples", where, low=0))
        label, unit, transducer = (_text(fields[name]) for name in ("label", "unit", "transducer"))
        signals.append(SignalHeader(label, unit, *_scale(fields), n_samples, start, transducer))
        start += width * n_samples
    return tuple(signals)


def _scale(fields: dict[str, bytes]) -> tuple[float, float]:
    """The gain and offset. The gain is 0 if the ranges give none, which is common for unused inputs."""
    low, high = _value(fields["physical minimum"]), _value(fields["physical maximum"])
    first, last = _value(fields["digital minimum"]), _value(fields["digital maximum"])
    gain = (high - low) / (last - first) if last != first else 0.0
    offset = high - gain * last
    return (gain, offset) if abs(gain) < 1e30 and abs(offset) < 1e30 else (0.0, 0.0)


def _text(field: bytes) -> str:
    return decode_text(field.replace(b"\0", b" ")).strip()


def _value(field: bytes) -> float:
    try:
        return float(field.strip(b" \0").replace(b",", b"."))
    except ValueError:
        return math.nan


def _number(field: bytes, name: str, where: str, low: float = -math.inf) -> float:
    value = _value(field)
    if not math.isfinite(value) or value < low:
        raise InputError(f"{where} has a damaged header: its {name} is {_text(field)!r}. Export it again.")
    return value


def _started(text: str, description: str) -> datetime | None:
    """None where the date is hidden or impossible."""
    if description.startswith("Startdate X"):
        return None
    try:
        day, month, hour, minute, second = (int(text[at : at + 2]) for at in (0, 3, 8, 11, 14))
        return datetime(_year(text[6:8], description), month, day, hour, minute, second)
    except ValueError:
        return None


def _year(short: str, description: str) -> int:
    """EDF+ has the whole year. Two digits mean 1985 to 2084, but an unset clock starts in 1970."""
    whole = re.match(r"Startdate \d\d?-\w{3}-(\d{4})\b", description)
    if whole and (short == whole[1][2:] or not short.isdigit()):
        return int(whole[1])
    return int(short) + (1900 if int(short) >= 85 or int(short) in (69, 70) else 2000)

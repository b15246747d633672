"""BDF+ as bytes, a record at a time (https://www.edfplus.info/specs).

edfio writes a file only as a whole, so it cannot leave one that is valid after every second.
"""

import math
import unicodedata
from collections import deque
from dataclasses import dataclass
from datetime import datetime

import numpy as np
from numpy.typing import NDArray

from stresswave.stream import GAP_ANNOTATION, SampleBlock, StreamInfo

MAX_DIGITAL = 2**23 - 1
COUNT_OFFSET = 236
"""Where the header holds the number of records."""
MAX_TEXT_BYTES = 450
"""With its times, a marker this long fits a record that has one gap."""

_ANNOTATION_BYTES = 600
_MAX_GAPS_IN_RECORD = 12
_MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")


@dataclass(frozen=True)
class Layout:
    """A file's channels and scale. A stored value is a count of `uv_per_count`, shifted right by `shift`."""

    info: StreamInfo
    uv_per_count: float
    shift: int

    @property
    def n_record(self) -> int:
        return round(self.info.sfreq)

    @property
    def record_s(self) -> float:
        return float(_number(self.n_record / self.info.sfreq))

    @property
    def record_bytes(self) -> int:
        return 3 * len(self.info.channels) * self.n_record + _ANNOTATION_BYTES


def shift_needed(block: SampleBlock) -> int:
    """The low bits to give up so that the block fits 24. It is 0 for every amplifier's own counts."""
    return max(0, max(int(block.counts.max()), ~int(block.counts.min())).bit_length() - 23)


def count_field(n_records: int) -> bytes:
    return _field(str(n_records), 8)


def header(layout: Layout, started: datetime, n_records: int) -> bytes:
    info, n_channels = layout.info, len(layout.info.channels)
    equipment = (info.device or "X").replace(" ", "_")[:40] + (" simulated" if info.simulated else "")
    limit = _number(MAX_DIGITAL * layout.uv_per_count * 2**layout.shift, width=7)
    fixed = [
        ("X X X X", 80),
        (f"Startdate {started:%d}-{_MONTHS[started.month - 1]}-{started:%Y} X X {equipment}", 80),
        (f"{started:%d.%m.%y%H.%M.%S}", 16),
        (str(256 * (n_channels + 2)), 8),
        ("BDF+C", 44),
        (str(n_records), 8),
        (_number(layout.record_s), 8),
        (str(n_channels + 1), 4),
    ]
    # Each row: the width, the value for an EEG channel, and the value for the annotations.
    columns = [
        (80, "", ""),
        (8, "uV", ""),
        (8, f"-{limit}", "-1"),
        (8, limit, "1"),
        (8, str(-MAX_DIGITAL), str(-MAX_DIGITAL - 1)),
        (8, str(MAX_DIGITAL), str(MAX_DIGITAL)),
        (80, "", ""),
        (8, str(layout.n_record), str(_ANNOTATION_BYTES // 3)),
        (32, "", ""),
    ]
    parts = [b"\xffBIOSEMI", *(_field(text, width) for text, width in fixed)]
    parts += [_field(label, 16) for label in (*info.channels, "BDF Annotations")]
    parts += [_field(eeg, width) * n_channels + _field(notes, width) for width, eeg, notes in columns]
    return b"".join(parts)


class RecordMaker:
    """Collects samples, gaps and markers, and gives whole records.

    A gap holds the last value under a `GAP_ANNOTATION`. That is stored in the same record as the filler, so
    a file that is cut off anywhere never passes filler off as signal.
    """

    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        self.n_samples = 0
        self._record = np.zeros((len(layout.info.channels), layout.n_record), "<i4")
        self._last = self._record[:, :1].copy()
        self._gaps: list[tuple[int, int]] = []
        self._notes: deque[bytes] = deque()

    def add(self, block: SampleBlock) -> list[bytes]:
        counts = np.clip(block.counts >> self.layout.shift, -MAX_DIGITAL, MAX_DIGITAL)
        self._last = counts[:, -1:]
        return self._fill(counts)

    def skip(self, n_samples: int) -> list[bytes]:
        if n_samples:
            self._gaps.append((self.n_samples, n_samples))
        return self._fill(np.broadcast_to(self._last, (len(self._last), n_samples)))

    def annotate(self, onset_s: float, duration_s: float, text: str) -> None:
        self._notes.append(_annotation(onset_s, duration_s, text))

    @property
    def n_waiting_notes(self) -> int:
        return len(self._notes)

    def finish(self) -> list[bytes]:
        """Pad the last record, and add more if markers still need room."""
        records = self.skip(-self.n_samples % self.layout.n_record)
        while self._notes:
            records += self.skip(self.layout.n_record)
        return records

    def _fill(self, counts: NDArray[np.int32]) -> list[bytes]:
        records, n_record = [], self.layout.n_record
        while counts.shape[1]:
            at = self.n_samples % n_record
            n = min(counts.shape[1], n_record - at)
            self._record[:, at : at + n], counts = counts[:, :n], counts[:, n:]
            self.n_samples += n
            if at + n == n_record:
                samples = self._record.view(np.uint8).reshape(-1, 4)[:, :3].tobytes()
                records.append(samples + self._annotations())
        return records

    def _annotations(self) -> bytes:
        layout, gaps, self._gaps = self.layout, self._gaps, []
        if len(gaps) > _MAX_GAPS_IN_RECORD:
            gaps = [(gaps[0][0], sum(gaps[-1]) - gaps[0][0])]
        sample_s = layout.record_s / layout.n_record
        data = _annotation((self.n_samples // layout.n_record - 1) * layout.record_s, 0, "")
        data += b"".join(_annotation(start * sample_s, n * sample_s, GAP_ANNOTATION) for start, n in gaps)
        while self._notes and len(data) + len(self._notes[0]) <= _ANNOTATION_BYTES:
            data += self._notes.popleft()
        return data.ljust(_ANNOTATION_BYTES, b"\0")


def _annotation(onset_s: float, duration_s: float, text: str) -> bytes:
    duration = f"\x15{_seconds(duration_s)}" if duration_s else ""
    return f"+{_seconds(onset_s)}{duration}\x14{text}\x14\0".encode()


def _seconds(value: float) -> str:
    return f"{value:.6f}".rstrip("0").rstrip(".")


def _number(value: float, width: int = 8) -> str:
    decimals = max(0, width - 2 - math.floor(math.log10(max(value, 1))))
    text = f"{value:.{decimals}f}"
    return text.rstrip("0").rstrip(".") if decimals else text


def _field(text: str, width: int) -> bytes:
    plain = "".join(c for c in unicodedata.normalize("NFKD", text) if c.isprintable())
    unaccented = "".join(c for c in plain if not unicodedata.combining(c))
    return unaccented.encode("ascii", "replace")[:width].ljust(width)

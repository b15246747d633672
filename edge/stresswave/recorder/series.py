"""One recording, from start to stop, as a series of files."""

from collections import deque
from contextlib import suppress
from dataclasses import dataclass, replace

from stresswave.errors import StresswaveError
from stresswave.recorder import bdf
from stresswave.recorder.folder import Folder
from stresswave.recorder.growing_file import GrowingFile
from stresswave.stream import SampleBlock, StreamInfo

MAX_GAP_S = 60.0
"""After a longer gap a new file starts, so a headset left off overnight fills no disk."""

_FILES_IN_QUOTA = 4
_MAX_WAITING_NOTES = 64
_MAX_WAITING_REPORTS = 4096
_ON_TIME_S = 0.5


@dataclass(frozen=True)
class Piece:
    """A block whose first sample lies at `t` seconds of stream time."""

    info: StreamInfo
    t: float
    block: SampleBlock


@dataclass(frozen=True)
class Marker:
    t: float
    duration_s: float
    text: str


class _Part:
    def __init__(self, file: GrowingFile, maker: bdf.RecordMaker, start_t: float) -> None:
        self.file, self.maker, self.start_t = file, maker, start_t
        self.lasting: list[Marker] = []

    @property
    def end_t(self) -> float:
        return self.start_t + self.maker.n_samples / self.maker.layout.info.sfreq


class Series:
    """Not thread-safe, and it waits for the disk. `names` lists the files that have reached it.

    `heart` takes a sensor's reports from one other thread, each before the piece that reaches its time.
    """

    def __init__(self, folder: Folder, label: str | None, rotate_s: float, name: str | None = None) -> None:
        self.names: list[str] = []
        self.open_name = name or folder.new_name(label)
        self.markers: list[Marker] = []
        self.heart: deque[Marker] = deque(maxlen=_MAX_WAITING_REPORTS)
        self._folder, self._label, self._rotate_s = folder, label, rotate_s
        self._given_name = name
        self._part: _Part | None = None

    def add(self, piece: Piece) -> None:
        block, t, sfreq = piece.block, piece.t, piece.info.sfreq
        while block.n_times:
            part = self._part_for(Piece(piece.info, t, block))
            self._place_heart(part, t)
            self._write(part, part.maker.skip(round((t - part.end_t) * sfreq)))
            n = min(block.n_times, self._capacity(part.maker.layout) - part.maker.n_samples)
            t += n / sfreq
            self._place_heart(part, t)
            self._place_markers(part, before_t=t)
            self._write(part, part.maker.add(replace(block, counts=block.counts[:, :n])))
            block = replace(block, counts=block.counts[:, n:])

    def finish(self) -> None:
        if self._part is not None:
            self._place_markers(self._part, before_t=None)
            self._close(self._part)

    def abandon(self) -> None:
        if self._part is not None:
            with suppress(OSError):
                self._part.file.close()

    def _part_for(self, piece: Piece) -> _Part:
        layout = bdf.Layout(piece.info, piece.block.uv_per_count, bdf.shift_needed(piece.block))
        if (part := self._part) is not None:
            current = part.maker.layout
            same_scale = replace(layout, shift=current.shift) == current and layout.shift <= current.shift
            has_room = round((piece.t - part.start_t) * piece.info.sfreq) < self._capacity(current)
            if same_scale and has_room and piece.t - part.end_t <= MAX_GAP_S:
                return part
            self._close(part)
            self._carry_over(part, piece.t)
            self.open_name = self._next_name()
        file = GrowingFile(self._folder.path / self.open_name, layout)
        self._part = _Part(file, bdf.RecordMaker(layout), piece.t)
        return self._part

    def _next_name(self) -> str:
        if self._given_name is None:
            return self._folder.new_name(self._label)
        return f"{self._given_name.rpartition('.')[0]}-{len(self.names) + 1}.bdf"

    def _capacity(self, layout: bdf.Layout) -> int:
        n_records = round(self._rotate_s)
        if self._folder.quota_bytes is not None:
            n_records = min(n_records, self._folder.quota_bytes // _FILES_IN_QUOTA // layout.record_bytes)
        return max(1, n_records) * layout.n_record

    def _place_markers(self, part: _Part, before_t: float | None) -> None:
        """Hand the file the markers that are due, or with None all of them."""
        waiting = []
        for marker in self.markers:
            has_room = part.maker.n_waiting_notes < _MAX_WAITING_NOTES
            if before_t is None or (marker.t < before_t and has_room):
                self._place(part, marker, part.end_t if before_t is None else before_t)
            else:
                waiting.append(marker)
        self.markers = waiting

    def _place_heart(self, part: _Part, until_t: float) -> None:
        """Unlike a marker, a report is of no use at another time, so one outside the file is dropped."""
        rounding_s = 0.01 / part.maker.layout.info.sfreq
        while self.heart and self.heart[0].t <= until_t + rounding_s:
            report = self.heart.popleft()
            if report.t >= part.start_t and part.maker.n_waiting_notes < _MAX_WAITING_REPORTS:
                part.maker.annotate(report.t - part.start_t, 0.0, report.text)

    def _place(self, part: _Part, marker: Marker, end_t: float) -> None:
        # Readers drop an annotation that lies outside the file, so it moves to the edge and says so.
        t = max(part.start_t, min(marker.t, end_t - 1 / part.maker.layout.info.sfreq))
        duration_s = max(0.0, marker.duration_s - max(0.0, t - marker.t))
        text = marker.text
        if abs(t - marker.t) > _ON_TIME_S and not (duration_s and marker.t < t):
            text += f" ({abs(t - marker.t):.1f} s {'earlier' if marker.t < t else 'later'})"
        part.maker.annotate(t - part.start_t, duration_s, text)
        if duration_s:
            part.lasting = [other for other in part.lasting if other.t + other.duration_s > end_t] + [marker]

    def _carry_over(self, part: _Part, t: float) -> None:
        self.markers[:0] = [marker for marker in part.lasting if marker.t + marker.duration_s > t]

    def _close(self, part: _Part) -> None:
        self._write(part, part.maker.finish())
        part.file.close()

    def _write(self, part: _Part, records: list[bytes]) -> None:
        if not records:
            return
        self._folder.claim(part.file.bytes_needed(len(records)), self.open_name)
        is_new = not part.file.size
        try:
            part.file.append(records)
        except FileExistsError:
            raise StresswaveError(f"{part.file.path} exists already. Choose another name.") from None
        if is_new:
            self.names.append(self.open_name)

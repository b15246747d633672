"""The recorder's face: quick, thread-safe calls in front of a thread that does the waiting for the disk."""

import errno
import logging
import queue
import threading
from dataclasses import dataclass
from pathlib import Path

from stresswave.errors import InputError, StresswaveError
from stresswave.files import make_folder
from stresswave.heart import HeartReport
from stresswave.heart.stored import to_texts
from stresswave.recorder.bdf import MAX_TEXT_BYTES
from stresswave.recorder.folder import Folder
from stresswave.recorder.series import Marker, Piece, Series
from stresswave.stream import GAP_ANNOTATION, Gap, SampleBlock, StreamInfo

MAX_WAITING_MARKERS = 1000

_WAITING_BLOCKS = 1200
"""A minute of an amplifier's reads. An SD card can stall for several seconds."""
_WAITING_REPLAYED_BLOCKS = 8
_STOP_S = 20.0
_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class RecorderStatus:
    """`files` and `started_t` describe the latest recording, and `detail` says why it stopped by itself.

    `started_t` is the stream time of its first sample. `samples_dropped` were too many for a slow disk.
    """

    recording: bool
    detail: str | None
    samples_dropped: int
    files: tuple[str, ...]
    started_t: float | None


class _Writer:
    def __init__(self, series: Series, folder: Path, n_slots: int) -> None:
        self.series = series
        self.detail: str | None = None
        self.started_t: float | None = None
        self.open = True
        self.slots = threading.Semaphore(n_slots)
        self.jobs: queue.SimpleQueue[Piece | Marker | None] = queue.SimpleQueue()
        self._folder = folder
        self.thread = threading.Thread(target=self._work, name="recorder", daemon=True)
        self.thread.start()

    def _work(self) -> None:
        try:
            while (job := self.jobs.get()) is not None:
                if isinstance(job, Marker):
                    self.series.markers.append(job)
                else:
                    self.series.add(job)
                    self.slots.release()
            self.series.finish()
        except (OSError, StresswaveError) as error:
            self.series.abandon()
            self.detail = _explain(error, self._folder)
            _log.warning("The recording has stopped. %s", self.detail)
        finally:
            self.open = False


class Recorder:
    """Feed it every event of a stream, whether or not it is recording, so that it keeps the stream's time.

    Files go into `folder`, and rotate after `rotate_s`. A `live` stream never waits: what a slow disk cannot
    take is dropped, counted and marked as a gap. A full or failing disk ends the recording and nothing else.
    `heart` names the sensor whose reports it is fed: `ecg`, `pulse` or `strap`.
    """

    def __init__(
        self,
        folder: Path,
        *,
        device: str = "stresswave",
        quota_bytes: int | None = None,
        rotate_s: float = 3600.0,
        live: bool = True,
        heart: str | None = None,
    ) -> None:
        self._folder = Folder(Path(folder), device, quota_bytes)
        self._rotate_s, self._live = rotate_s, live
        self._info: StreamInfo | None = None
        self._earlier_s, self._n_samples = 0.0, 0
        self._heart, self._heart_from_s = heart, 0.0
        self._eeg: tuple[tuple[str, ...], float] | None = None
        self._n_dropped = 0
        self._writer: _Writer | None = None
        self._not_started: str | None = None
        self._switching = threading.Lock()

    @property
    def recording(self) -> bool:
        return self._writer is not None and self._writer.open

    @property
    def t(self) -> float:
        """Seconds of stream that have been fed, gaps included."""
        return self._earlier_s + (self._n_samples / self._info.sfreq if self._info else 0.0)

    def feed(self, event: StreamInfo | SampleBlock | Gap | HeartReport) -> None:
        if isinstance(event, HeartReport):
            self._note(event)
            return
        if isinstance(event, StreamInfo) and (event.channels, event.sfreq) != self._eeg:
            # The clock of the heart's reports starts again.
            self._eeg, self._heart_from_s = (event.channels, event.sfreq), self.t
        if not isinstance(event, Gap):
            event = event.with_ecg()
        if isinstance(event, StreamInfo):
            if self._info is not None and event.sfreq != self._info.sfreq:
                self._earlier_s, self._n_samples = self.t, 0
            self._info = event
        elif isinstance(event, Gap):
            self._n_samples += event.n_samples
        elif self._info is None:
            raise InputError("A recorder needs the stream's StreamInfo before its first block.")
        else:
            if (writer := self._writer) is not None and writer.open and event.n_times:
                self._hand_over(writer, Piece(self._info, self.t, event))
            self._n_samples += event.n_times

    def start(self, label: str | None = None, *, name: str | None = None) -> str:
        """Record from the next sample on. Returns the first file's name.

        A `label` goes into the names, and keeps the quota from deleting the files. `name` replaces the first
        file's name altogether; later ones add -2, -3 and so on.
        """
        with self._switching:
            if self.recording:
                raise StresswaveError("A recording is already running. Stop it first.")
            try:
                make_folder(self._folder.path)
                series = Series(self._folder, label, self._rotate_s, name)
            except OSError as error:
                self._writer, self._not_started = None, _explain(error, self._folder.path)
                raise
            first = series.open_name
            n_slots = _WAITING_BLOCKS if self._live else _WAITING_REPLAYED_BLOCKS
            self._writer = _Writer(series, self._folder.path, n_slots)
        _log.info("Recording to %s.", self._folder.path / first)
        return first

    def stop(self) -> list[str]:
        """Finish the recording, if there is one. Returns the names of its files."""
        with self._switching:
            if (writer := self._writer) is None or not writer.open:
                return []
            writer.jobs.put(None)
            writer.thread.join(_STOP_S)
            if writer.open:
                raise StresswaveError(f"The disk of {self._folder.path} does not answer. Check it.")
            return list(writer.series.names)

    def close(self) -> None:
        self.stop()

    def mark(self, text: str, t: float | None = None, duration_s: float = 0.0) -> None:
        """Annotate stream time `t`, or the present. Does nothing unless a recording is running."""
        marker = Marker(self.t if t is None else t, duration_s, _checked_text(text))
        if not (abs(marker.t) < 1e9 and 0 <= duration_s < 1e9):
            raise InputError(f"A marker needs a time and a duration in seconds, got {t} and {duration_s}.")
        if (writer := self._writer) is None or not writer.open:
            return
        if len(writer.series.markers) + writer.jobs.qsize() > MAX_WAITING_MARKERS + _WAITING_BLOCKS:
            raise StresswaveError("Too many markers are waiting to be saved. Set them less often.")
        writer.jobs.put(marker)

    def open_name(self) -> str | None:
        writer = self._writer
        return writer.series.open_name if writer is not None and writer.open else None

    def status(self) -> RecorderStatus:
        if (writer := self._writer) is None:
            return RecorderStatus(False, self._not_started, self._n_dropped, (), None)
        files = tuple(writer.series.names)
        return RecorderStatus(writer.open, writer.detail, self._n_dropped, files, writer.started_t)

    def _note(self, report: HeartReport) -> None:
        if self._heart and (writer := self._writer) is not None and writer.open:
            t = self._heart_from_s + report.t
            writer.series.heart.extend(Marker(t, 0.0, text) for text in to_texts(self._heart, report))

    def _hand_over(self, writer: _Writer, piece: Piece) -> None:
        while not writer.slots.acquire(timeout=0 if self._live else 0.1):
            if self._live or not writer.open:
                self._n_dropped += piece.block.n_times * writer.open
                return
        if writer.started_t is None:
            writer.started_t = piece.t
        writer.jobs.put(piece)


def _checked_text(text: str) -> str:
    # Control characters would end the annotation early.
    clean = "".join(c if c.isprintable() else " " for c in text).strip()
    if not 0 < len(clean.encode()) <= MAX_TEXT_BYTES:
        raise InputError(f"A marker's text must have 1 to {MAX_TEXT_BYTES} bytes, got {len(clean.encode())}.")
    if clean == GAP_ANNOTATION:
        raise InputError(f"{GAP_ANNOTATION} is how gaps are marked. Choose another text.")
    return clean


def _explain(error: OSError | StresswaveError, folder: Path) -> str:
    if isinstance(error, StresswaveError):
        return str(error)
    if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        return f"The disk of {folder} is full. Free some space, then record again."
    return f"Cannot write to {folder}: {error.strerror}. Check the disk and the folder's permissions."

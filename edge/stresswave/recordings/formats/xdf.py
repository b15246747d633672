"""XDF, as LabRecorder writes it: several streams, each with its own rate and clock."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np

from stresswave.errors import InputError
from stresswave.recordings import kinds, limits
from stresswave.recordings.contents import Column, Contents, File, Options, Stream, Values, reading_progress
from stresswave.recordings.formats import xdf_chunks
from stresswave.recordings.formats.xdf_chunks import Chunk, Decoder, chunks
from stresswave.recordings.timeline import MissingValues, placer
from stresswave.recordings.timing.gaps import GapFinder

_MAX_STREAMS = 100
_ANCHOR_EVERY = 256


def recognises(file: File) -> bool:
    return file.head.startswith(xdf_chunks.MAGIC)


def read(file: File, options: Options) -> Contents:
    contents = Contents("XDF")
    tracks: dict[int, _Track] = {}
    with reading_progress(file) as advance:
        for chunk in chunks(file):
            if chunk is None:
                contents.note("The file is cut off or damaged. It was read up to that point.")
                break
            if chunk.tag == xdf_chunks.STREAM_HEADER:
                tracks[chunk.stream_id] = _Track(file, chunk)
            elif chunk.stream_id in tracks:
                tracks[chunk.stream_id].add(chunk)
            if len(tracks) > _MAX_STREAMS:
                raise InputError(f"{file.name} has over {_MAX_STREAMS} streams, the limit. Export fewer.")
            advance(len(chunk.data))
    for track in tracks.values():
        track.finish(contents)
    sampled = [track for track in tracks.values() if track.stream]
    contents.streams = [track.stream for track in sampled if track.stream]
    if sampled:
        main = max(sampled, key=lambda track: (track.n_eeg, track.n_rows))
        for track in tracks.values():
            for stamp_s, text in track.markers:
                contents.annotate(main.sample_time(stamp_s + track.offset_s), 0.0, text)
    return contents


class _Track:
    """One stream while the file is scanned. Streams with no rate, and those of text, are markers."""

    def __init__(self, file: File, header: Chunk) -> None:
        self.stream: Stream | None = None
        self.markers: list[tuple[float, str]] = []
        self.n_rows = 0
        self.offset_s = 0.0
        self._file, self._header = file, header
        self._decoder = decoder = Decoder(header, file.name)
        self._columns = _columns(decoder.info, decoder.n_channels)
        self.n_eeg = sum(column.kind in (kinds.EEG, kinds.NUMBERED) for column in self._columns)
        self._is_text = _text(decoder.info, "channel_format") == "string"
        is_signal = not self._is_text and any(column.kind != kinds.OTHER for column in self._columns)
        self._is_markers = not is_signal and (self._is_text or decoder.sfreq <= 0)
        self._is_wanted = is_signal or self._is_markers
        self._finder = GapFinder(file.name, lambda pace: decoder.sfreq or (pace.sfreq if pace else 1.0), None)
        self._missing = MissingValues(decoder.n_channels)
        self._offsets_s: list[float] = []
        self._anchors = [np.empty((2, 0))]
        self._drift = np.empty((2, 0))

    def add(self, chunk: Chunk) -> None:
        if chunk.tag == xdf_chunks.CLOCK_OFFSET:
            if (offset_s := xdf_chunks.clock_offset(chunk)) is not None and abs(offset_s) < 1e12:
                self._offsets_s.append(offset_s)
        elif chunk.tag == xdf_chunks.SAMPLES and self._is_wanted and self._decoder.add(chunk):
            self._take()

    def finish(self, contents: Contents) -> None:
        self._take()
        self._finder.finish()
        self.offset_s = float(np.median(self._offsets_s or [0.0]))
        finder, name = self._finder, _text(self._decoder.info, "name")
        if not self.n_rows:
            if not self._is_markers:
                contents.note(f"The stream {name} holds no EEG or body signal, and is left out.")
            return
        self._missing.apply(self._columns, contents, self._file.name)
        if finder.pace and abs(finder.pace.rate / finder.sfreq - 1) > 0.02:
            contents.note(
                f"The stream {name} states {finder.sfreq:g} Hz, but its stamps show {finder.pace.rate:.4g}. "
                "Samples may have been lost unmarked."
            )
        load, start_s = partial(_load, self._file, self._header), (finder.first_s or 0.0) + self.offset_s
        self.stream = Stream(self._columns, finder.sfreq, self.n_rows, load, finder.skips, start_s)
        place = placer(finder.skips)
        rows, stamps_s = np.hstack(self._anchors)
        counted_s = np.array([place(int(row)) for row in rows]) / finder.sfreq + start_s
        stamps_s = np.maximum.accumulate(stamps_s) + self.offset_s
        self._drift = np.array([stamps_s, counted_s - stamps_s])

    def sample_time(self, stamp_s: float) -> float:
        """A time on the recorder's clock, as this stream's samples count it. The two drift apart."""
        stamps_s, drifts_s = self._drift
        return stamp_s + (float(np.interp(stamp_s, stamps_s, drifts_s)) if len(stamps_s) else 0.0)

    def _take(self) -> None:
        stamps_s, samples = self._decoder.take()
        if self._is_markers:
            room = limits.MAX_ANNOTATIONS + 1 - len(self.markers)
            for stamp_s, row in zip(stamps_s[:room].tolist(), samples, strict=False):
                text = " ".join(value if self._is_text else f"{value:g}" for value in row).strip()
                if text and np.isfinite(stamp_s):
                    self.markers.append((stamp_s, text[:500]))
        elif len(stamps_s):
            rows = np.flatnonzero(np.isfinite(stamps_s))[::_ANCHOR_EVERY]
            self._anchors.append(np.array([rows + self.n_rows, stamps_s[rows]]))
            self._finder.feed(stamps_s, np.full(len(stamps_s), np.nan))
            self._missing.feed(samples.T)
            self.n_rows += len(stamps_s)


def _load(file: File, header: Chunk, indices: Sequence[int]) -> Iterator[Values]:
    decoder = Decoder(header, file.name)
    for chunk in chunks(file):
        if chunk and chunk[:2] == (xdf_chunks.SAMPLES, header.stream_id) and decoder.add(chunk):
            yield decoder.take()[1].T[list(indices)].astype(np.float64)
    yield decoder.take()[1].T[list(indices)].astype(np.float64)


def _child(element: Any, name: str) -> Any:
    """pyxdf gives an XML element as a dictionary of lists, and an empty one as None."""
    return (element.get(name) or [None])[0] if isinstance(element, dict) else None


def _text(element: Any, name: str) -> str:
    text = _child(element, name)
    return text.strip() if isinstance(text, str) else ""


def _columns(info: Any, n_channels: int) -> list[Column]:
    listed = _child(_child(info, "desc"), "channels")
    described = listed.get("channel", []) if isinstance(listed, dict) else []
    stream_type = _text(info, "type")
    columns = []
    for at in range(n_channels):
        channel = described[at] if at < len(described) else None
        label = _text(channel, "label") or _text(channel, "name")
        kind = _kind(label, _text(channel, "type"), stream_type)
        default = f"Ch{at + 1}" if kind == kinds.NUMBERED else stream_type or _text(info, "name")
        columns.append(Column(label or default, kind, _text(channel, "unit")))
    return columns


def _kind(label: str, channel_type: str, stream_type: str) -> str:
    """A name that says ECG or AUX outweighs a type that says EEG, which many programs give every input."""
    named = kinds.kind_of(label)
    if named in (kinds.OTHER, *kinds.BODY_SIGNALS):
        return named
    declared = channel_type or stream_type
    typed = kinds.EEG if declared.lower() in ("eeg", "exg") else kinds.kind_of(declared)
    if typed in kinds.BODY_SIGNALS:
        return typed
    if typed == kinds.EEG:
        return kinds.EEG if named == kinds.EEG else kinds.NUMBERED
    return kinds.EEG if named == kinds.EEG and typed != kinds.OTHER else kinds.OTHER

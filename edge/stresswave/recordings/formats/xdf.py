"""XDF, as LabRecorder writes it: several streams, each with its own rate and clock."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from stresswave.channels import is_site
from stresswave.choices import MIN_SFREQ
from stresswave.errors import InputError
from stresswave.recordings import kinds, limits
from stresswave.recordings.contents import Column, Contents, File, Options, Stream, Values, reading_progress
from stresswave.recordings.formats import unicorn, xdf_chunks
from stresswave.recordings.formats.xdf_chunks import Chunk, Decoder, chunks
from stresswave.recordings.formats.xdf_clock import SenderClock
from stresswave.recordings.formats.xdf_columns import columns_of, text_of
from stresswave.recordings.timeline import MissingValues, placer
from stresswave.recordings.timing.gaps import GapFinder

_MAX_STREAMS = 100
_STUB_S = 5.0
_INPUTS = (kinds.EEG, kinds.NUMBERED)


def recognises(file: File) -> bool:
    return file.head.startswith(xdf_chunks.MAGIC)


def read(file: File, options: Options) -> Contents:
    contents = Contents("XDF")
    entries = _entries(file, contents)
    contents.listing = [str(entry) for entry in sorted(entries, key=lambda entry: entry.number)]
    picked = options.stream and _pick(entries, options.stream, contents, file.name)
    tracks = {entry.number: _Track(file, entry, is_picked=entry is picked) for entry in entries}
    if picked:
        tracks = {n: track for n, track in tracks.items() if n == picked.number or not track.may_be_eeg}
    with reading_progress(file) as advance:
        for chunk in filter(None, chunks(file)):
            if chunk.tag == xdf_chunks.SAMPLES and chunk.stream_id in tracks:
                tracks[chunk.stream_id].add(chunk)
            advance(len(chunk.data))
    for track in tracks.values():
        track.finish(contents)
    # Among equals the first is used, and that should not be the stub that a failed connection leaves.
    sampled = sorted((track for track in tracks.values() if track.stream), key=lambda track: track.is_stub)
    if not sampled and any(entry.n_samples for entry in entries):
        raise InputError(
            f"{file.name} has no stream of EEG or body signals with samples; it has "
            f"{'; '.join(contents.listing)[:600]}. {_fix(entries)}"
        )
    _settle_unknown(sampled, contents)
    contents.streams = [track.stream for track in sampled if track.stream]
    if sampled:
        main = max(sampled, key=lambda track: track.merit)
        for track in tracks.values():
            for stamp_s, text in track.markers:
                contents.annotate(main.sample_time(stamp_s + track.clock.offset_s), 0.0, text)
    return contents


class _Entry:
    """What is known of a stream before its samples are decoded."""

    def __init__(self, header: Chunk, where: str) -> None:
        self.header, self.number, self.decoder = header, header.stream_id, Decoder(header, where)
        self.name, self.type, self.source = (
            text_of(self.decoder.info, key) for key in ("name", "type", "source_id")
        )
        self.is_text = text_of(self.decoder.info, "channel_format") == "string"
        self.n_samples = 0
        self.offsets_s: list[float] = []

    def __str__(self) -> str:
        facts = [
            f"type {self.type[:40] or 'none'}",
            f"channels {self.decoder.n_channels}",
            f"{self.decoder.sfreq:g} Hz",
            f"samples {self.n_samples:,}",
            *([f"source {self.source[:60]}"] if self.source else []),
        ]
        return f"{self.number}: {self.name[:60]} ({', '.join(facts)})"


def _entries(file: File, contents: Contents) -> list[_Entry]:
    entries: dict[int, _Entry] = {}
    for chunk in chunks(file):
        if chunk is None:
            contents.note("The file is cut off or damaged. It was read up to that point.")
        elif chunk.tag == xdf_chunks.STREAM_HEADER:
            entries[chunk.stream_id] = _Entry(chunk, file.name)
            if len(entries) > _MAX_STREAMS:
                raise InputError(f"{file.name} has over {_MAX_STREAMS} streams, the limit. Export fewer.")
        elif entry := entries.get(chunk.stream_id):
            if chunk.tag == xdf_chunks.SAMPLES:
                entry.n_samples += xdf_chunks.n_samples(chunk)
            elif chunk.tag == xdf_chunks.CLOCK_OFFSET:
                offset_s = xdf_chunks.clock_offset(chunk)
                entry.offsets_s += [offset_s] if offset_s is not None and abs(offset_s) < 1e12 else []
    return list(entries.values())


def _pick(entries: Sequence[_Entry], wanted: str, contents: Contents, where: str) -> _Entry:
    key = wanted.strip().casefold()
    found = [entry for entry in entries if key == str(entry.number)]
    for field in ("name", "source", "type"):
        found = found or [entry for entry in entries if key == getattr(entry, field).casefold()]
    usable = [entry for entry in found if entry.n_samples and not entry.is_text]
    if len(usable) == 1:
        return usable[0]
    fault = f"{len(usable)} streams" if usable else "no samples of a signal in" if found else "no stream"
    raise InputError(
        f"{where} has {fault} {wanted!r}. Give the number of one to --stream: "
        f"{'; '.join(contents.listing)[:600]}."
    )


def _fix(entries: Sequence[_Entry]) -> str:
    fast = [
        each for each in entries if each.n_samples and not each.is_text and each.decoder.sfreq >= MIN_SFREQ
    ]
    if fast:
        return f"If stream {fast[0].number} is EEG all the same, add --stream {fast[0].number}."
    return "Record with the amplifier's EEG stream ticked."


def _settle_unknown(sampled: Sequence["_Track"], contents: Contents) -> None:
    """Channels that nothing describes are EEG only if no stream is known to hold it."""
    has_eeg = any(column.kind in _INPUTS for track in sampled for column in track.columns)
    for track in sampled:
        unknown = [column for column in track.columns if column.kind == kinds.UNKNOWN]
        for column in unknown:
            column.kind = kinds.OTHER if has_eeg else kinds.NUMBERED
        if unknown and not has_eeg:
            contents.warn(
                f"No stream says that it is EEG, so {track.entry.name} (type {track.entry.type or 'none'}) "
                f"is taken as EEG. If it is, confirm that with --stream {track.entry.number}."
            )
            has_eeg = True


class _Track:
    """One stream while the file is scanned. Streams with no rate, and those of text, are markers."""

    def __init__(self, file: File, entry: _Entry, *, is_picked: bool) -> None:
        self.stream: Stream | None = None
        self.markers: list[tuple[float, str]] = []
        self.entry, self.clock = entry, SenderClock(entry.offsets_s)
        self._file, self._decoder = file, (decoder := entry.decoder)
        self.columns = columns_of(decoder.info, decoder.n_channels, decoder.sfreq, is_picked=is_picked)
        is_signal = not entry.is_text and any(column.kind != kinds.OTHER for column in self.columns)
        held = {column.kind for column in self.columns}
        self.may_be_eeg = is_signal and (not held.isdisjoint(_INPUTS) or held.isdisjoint(kinds.BODY_SIGNALS))
        self._is_markers = not is_signal and (entry.is_text or decoder.sfreq <= 0)
        self._is_wanted = is_signal or self._is_markers
        self._finder = GapFinder(file.name, lambda pace: decoder.sfreq or (pace.sfreq if pace else 1.0), None)
        self._missing = MissingValues(decoder.n_channels)
        self._n_rows = 0
        self._counter: int | None = None
        self._drift = np.empty((2, 0))

    @property
    def merit(self) -> tuple[int, int, float]:
        """Ranks the streams as the choice of the EEG does."""
        inputs = [column.name for column in self.columns if column.kind in _INPUTS]
        return sum(map(is_site, inputs)), len(inputs), self._finder.sfreq

    @property
    def is_stub(self) -> bool:
        return self._n_rows < _STUB_S * self._finder.sfreq

    def add(self, chunk: Chunk) -> None:
        if self._is_wanted and self._decoder.add(chunk):
            self._take()

    def finish(self, contents: Contents) -> None:
        self._take()
        self._finder.finish()
        finder, name = self._finder, self.entry.name
        if not self._n_rows:
            if not self._is_markers:
                held = "no samples" if self._is_wanted else "no EEG or body signal"
                contents.note(f"The stream {name} holds {held}, and is left out.")
            return
        self._missing.apply(self.columns, contents, self._file.name)
        finder.report(contents, f" of {name}")
        if finder.pace and abs(finder.pace.rate / finder.sfreq - 1) > 0.02:
            contents.note(
                f"The stream {name} states {finder.sfreq:g} Hz, but its stamps show {finder.pace.rate:.4g}. "
                "Samples may have been lost unmarked."
            )
        load = partial(_load, self._file, self.entry.header)
        start_s = (finder.first_s or 0.0) + self.clock.offset_s
        self.stream = Stream(self.columns, finder.sfreq, self._n_rows, load, finder.skips, start_s)
        self.stream.number = self.entry.number
        place = placer(finder.skips)
        rows, stamps_s = np.hstack(finder.anchors)
        counted_s = np.array([place(int(row)) for row in rows]) / finder.sfreq + start_s
        stamps_s = np.maximum.accumulate(stamps_s) + self.clock.offset_s
        self._drift = np.array([stamps_s, counted_s - stamps_s])

    def sample_time(self, stamp_s: float) -> float:
        """A time on the recorder's clock, as this stream's samples count it. The two drift apart."""
        stamps_s, drifts_s = self._drift
        return stamp_s + (float(np.interp(stamp_s, stamps_s, drifts_s)) if len(stamps_s) else 0.0)

    def _take(self) -> None:
        stamps_s, samples = self._decoder.take()
        stamps_s = self.clock.steady(stamps_s)
        if self._is_markers:
            room = limits.MAX_ANNOTATIONS + 1 - len(self.markers)
            for stamp_s, row in zip(stamps_s[:room].tolist(), samples, strict=False):
                text = " ".join(value if self.entry.is_text else f"{value:g}" for value in row).strip()
                if text and np.isfinite(stamp_s):
                    self.markers.append((stamp_s, text[:500]))
        elif len(stamps_s):
            if not self._n_rows and self._decoder.sfreq == unicorn.SFREQ:
                self._look_for_unicorn(samples.T)
            no_counter = np.full(len(stamps_s), np.nan)
            self._finder.feed(stamps_s, no_counter if self._counter is None else samples[:, self._counter])
            self._missing.feed(samples.T)
            self._n_rows += len(stamps_s)

    def _look_for_unicorn(self, values: Values) -> None:
        """g.tec's program sends every column in one stream of the type Data, with no labels."""
        if all(column.name == f"Ch{at + 1}" for at, column in enumerate(self.columns)):
            if names := unicorn.names_by_values(values):
                self.columns = [Column(name, kinds.kind_of(name)) for name in names]
                self._counter = names.index("CNT")
            elif len(self.columns) == len(unicorn.SITES) and self.entry.name.startswith("UN-"):
                self.columns = [Column(column.name, kinds.NUMBERED) for column in self.columns]
        unicorn.name_sites(self.columns, self.entry.name)


def _load(file: File, header: Chunk, indices: Sequence[int]) -> Iterator[Values]:
    decoder = Decoder(header, file.name)
    for chunk in chunks(file):
        if chunk and chunk[:2] == (xdf_chunks.SAMPLES, header.stream_id) and decoder.add(chunk):
            yield decoder.take()[1].T[list(indices)].astype(np.float64)
    yield decoder.take()[1].T[list(indices)].astype(np.float64)

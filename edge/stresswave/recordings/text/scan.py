"""One pass over a text recording, which counts its samples and finds its rate, gaps and markers."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from stresswave.choices import MIN_SFREQ
from stresswave.errors import InputError
from stresswave.recordings import kinds
from stresswave.recordings.contents import Contents, Options, Span, Stream, Values, reading_progress
from stresswave.recordings.text.layout import Layout
from stresswave.recordings.text.markers import MarkerColumn
from stresswave.recordings.text.rows import RowReader, Rows
from stresswave.recordings.text.sensors import by_sensor
from stresswave.recordings.text.sheet import Sheet
from stresswave.recordings.text.stamps import Stamps, date_of
from stresswave.recordings.timeline import MissingValues, placer
from stresswave.recordings.timing.gaps import GapFinder
from stresswave.recordings.timing.pace import USUAL_RATES, Pace

_MAX_DAMAGED_SHARE = 0.02
_MIN_DAMAGED = 20
_RATE_TOLERANCE = 0.02


def scan(sheet: Sheet, layout: Layout, options: Options) -> Contents:
    contents = Contents(layout.format, notes=list(layout.notes), simulated=layout.simulated)
    if len(sheet.rows) <= layout.n_preface_rows:
        return contents
    if sheet.dropped_zeros:
        contents.note("A row of zeros stands where the column names should be. It is not a sample.")
    for warning in layout.warnings:
        contents.warn(warning)
    if all(column.kind == kinds.OTHER for column in layout.columns):
        names = ", ".join(column.name for column in layout.columns if column.name)[:200]
        raise InputError(
            f"{sheet.file.name} has no column of EEG or body signals; it has {names or 'none'}. "
            "Export the raw signal."
        )
    main, *apart = by_sensor(sheet, layout)
    stream, first_s = _scan_stream(sheet, main, options, contents)
    if not stream.n_stored and not apart:
        raise InputError(
            f"{sheet.file.name} has rows, but its columns of EEG or body signals are empty in all of them. "
            "Export it with the raw signal."
        )
    contents.streams.append(stream)
    for other in apart:
        names = ", ".join(column.name for column in other.columns if column.kind != kinds.OTHER)
        try:
            stream, own_s = _scan_stream(sheet, other, Options(), Contents(""))
        except InputError:
            contents.note(f"{names}: left out, since no rate can be told from the times of its own rows.")
            continue
        stream.start_s = (own_s or 0.0) - (first_s or own_s or 0.0)
        contents.streams.append(stream)
    contents.started = layout.started or date_of(first_s)
    return contents


def _scan_stream(
    sheet: Sheet, layout: Layout, options: Options, contents: Contents
) -> tuple[Stream, float | None]:
    """The stream, and the time stamp of its first sample."""
    reader = RowReader(sheet, layout)
    tally = _Tally(sheet, layout, options, contents, len(reader.signals))
    with reading_progress(sheet.file) as advance:
        for rows in reader.read(with_cells=True):
            tally.add(rows)
            advance(rows.n_bytes)
    tally.finish()

    signals = [layout.columns[at] for at in reader.signals]
    tally.missing.apply(signals, contents, sheet.file.name)
    if made_up := tally.filler_gaps():
        for column in signals:
            column.missing = [*column.missing, *made_up]
    columns = signals + [column for at, column in enumerate(layout.columns) if at not in reader.signals]
    finder = tally.finder
    load = partial(_load, reader, np.array([layout.scales.get(at, (1.0, 0.0)) for at in reader.signals]))
    stream = Stream(columns, finder.sfreq, tally.n_rows, load, finder.skips, wired=layout.wired)
    stream.from_counts = bool(layout.scales)
    return stream, finder.first_s


def _load(reader: RowReader, scales: Values, indices: Sequence[int]) -> Iterator[Values]:
    gains, offsets = scales[list(indices)].T[..., None]
    return (rows.values[list(indices)] * gains + offsets for rows in reader.read(with_cells=False))


class _Tally:
    def __init__(self, sheet: Sheet, layout: Layout, options: Options, contents: Contents, n: int) -> None:
        self.n_rows = 0
        self.missing = MissingValues(n)
        self.finder = GapFinder(sheet.file.name, self._choose_sfreq, layout.modulus)
        self._sheet, self._layout, self._options, self._contents = sheet, layout, options, contents
        self._time = _time_column(sheet, layout, options.sfreq or layout.sfreq)
        self._markers = {at: MarkerColumn(zero_counts=False) for at in layout.markers}
        self._markers |= {at: MarkerColumn(zero_counts=True) for at in layout.labels}
        self._events = Contents("")
        self._made_up = MissingValues(1)
        self._first_damage = ""
        self._n_damaged = 0

    def add(self, rows: Rows) -> None:
        times_s = counter = np.full(rows.values.shape[1], np.nan)
        if self._time:
            times_s = self._time[1].seconds(rows.cells[self._time[0]])
        if self._layout.counter is not None:
            counter = self._sheet.dialect.numbers(rows.cells[self._layout.counter])
        for at, column in self._markers.items():
            column.feed(rows.cells[at])
        if filler := self._layout.filler:
            flags = self._sheet.dialect_of(filler.column).numbers(rows.cells[filler.column])
            self._made_up.feed(np.where(np.abs(flags - filler.when_real) > 0, np.nan, 0.0)[None])
        for row, text in rows.events:
            self._events.annotate(self.n_rows + row, 0, text)
        self.n_rows += len(times_s)
        self.missing.feed(rows.values)
        self._count_damage(rows)
        self.finder.feed(times_s, counter)

    def finish(self) -> None:
        self.finder.finish()
        if self._n_damaged:
            self._contents.note(
                f"Damaged rows are gaps: {self._n_damaged:,}, the first at {self._first_damage}."
            )
        self.finder.report(self._contents)
        if not self.n_rows:
            return
        place, sfreq = placer(self.finder.skips), self.finder.sfreq
        for event in self._events.annotations:
            self._contents.annotate(place(int(event.onset_s)) / sfreq, 0.0, event.text)
        for column in self._markers.values():
            for row, stop, text in column.runs():
                n_times = place(stop - 1) + 1 - place(row) if stop > row + 1 else 0
                self._contents.annotate(place(row) / sfreq, n_times / sfreq, text)

    def filler_gaps(self) -> list[Span]:
        spans = self._made_up.spans(0)
        n_made_up = sum(stop - start for start, stop in spans)
        # A flag that is raised throughout means something else to whatever wrote this file.
        if self._layout.filler is None or not 0 < n_made_up < self.n_rows:
            return []
        max_kept_s = self._layout.filler.max_kept_s
        which = f"Runs of over {max_kept_s:g} s" if max_kept_s else "They"
        self._contents.note(
            f"The file marks {n_made_up:,} samples as filled in for lost ones. {which} are gaps."
        )
        return [(start, stop) for start, stop in spans if stop - start > max_kept_s * self.finder.sfreq]

    def _count_damage(self, rows: Rows) -> None:
        if rows.cut_line:
            self._contents.note(f"The last line ({rows.cut_line:,}) is cut off, and is left out.")
        if rows.damaged and not self._n_damaged:
            self._first_damage = "line {}: {}".format(*rows.damaged[0])
        self._n_damaged += len(rows.damaged)
        if self._n_damaged > max(_MIN_DAMAGED, _MAX_DAMAGED_SHARE * self.n_rows):
            raise InputError(
                f"{self._sheet.file.name}, {self._first_damage}, and {self._n_damaged - 1:,} more rows "
                "cannot be read either. Export it again, with one separator and one decimal mark."
            )

    def _choose_sfreq(self, pace: Pace | None) -> float:
        layout, name = self._layout, self._sheet.file.name
        found = layout.sfreq or _device_rate(layout, pace)
        if pace and pace.sfreq == next(iter(layout.rates), None):
            found = pace.sfreq  # A Daisy halves the rate that a Cyton's header may state.
        sfreq = self._options.sfreq or found
        if sfreq is None:
            unnamed = not self._sheet.header and self._options.channels is None
            raise InputError(
                f"{name} has no column names and no times. Give its rate with --sfreq, and name its "
                f"{sum(column.kind != kinds.OTHER for column in layout.columns)} columns with --channels."
                if unnamed
                else f"{name} gives no sampling rate, and no times in a known unit. Give it with --sfreq."
            )
        if layout.too_slow and found and found < MIN_SFREQ:
            every = "one row a second" if round(found, 1) == 1 else f"{found:.3g} rows a second"
            raise InputError(f"{name} has {every}, too few for EEG. {layout.too_slow}")
        if layout.sfreq and sfreq != layout.sfreq:
            basis = "--sfreq" if self._options.sfreq else "the time stamps"
            self._contents.note(f"The file states {layout.sfreq:g} Hz; {sfreq:g} Hz from {basis} was used.")
        if pace and abs(pace.rate / sfreq - 1) > _RATE_TOLERANCE:
            fix = (
                f" If the stamps are right, give --sfreq {pace.sfreq:g}." if pace.sfreq in USUAL_RATES else ""
            )
            self._contents.note(
                f"The time stamps show {pace.rate:.4g} rows a second, but the rate is taken as {sfreq:g} Hz. "
                f"Samples may have been lost unmarked.{fix if pace.sfreq >= MIN_SFREQ else ''}"
            )
        elif not layout.sfreq and not self._options.sfreq:
            basis = "is from the time stamps" if pace else "is the device's usual one; --sfreq sets another"
            self._contents.note(f"The file states no rate. {sfreq:g} Hz {basis}.")
        return float(sfreq)


def _time_column(sheet: Sheet, layout: Layout, sfreq: float | None) -> tuple[int, Stamps] | None:
    """The usable column whose stamps are finest: a spreadsheet may have rounded one to a constant."""
    found = []
    for at in layout.times:
        heading = f"{layout.columns[at].name} {layout.columns[at].unit}" if at < len(layout.columns) else ""
        stamps = Stamps(heading, cells := sheet.cells(at), sheet.dialect_of(at), sfreq)
        if stamps.usable:
            found.append((min(len(set(cells)), 10), at, stamps))
    return max(found, key=lambda each: each[0])[1:] if found else None


def _device_rate(layout: Layout, pace: Pace | None) -> float | None:
    """Lost samples lower the measured rate, so a device's usual one is preferred to an odd one below it."""
    if pace is None or not layout.rates:
        return pace.sfreq if pace else next(iter(layout.rates), None)
    lowest = 0.6 if layout.too_slow else 0.1
    is_lossy = lowest < pace.rate / layout.rates[0] < 1.3 and not pace.is_exact
    return layout.rates[0] if is_lossy and pace.sfreq not in layout.rates else pace.sfreq

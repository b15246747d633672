"""From a reader's contents to a recording: the EEG in microvolts, its gaps, and the body signals."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import timedelta

import numpy as np

from stresswave.choices import MIN_SFREQ
from stresswave.errors import InputError
from stresswave.recordings import kinds, limits
from stresswave.recordings.contents import Contents, Options, Stream, Values
from stresswave.recordings.dead_inputs import find_dead, working_channels
from stresswave.recordings.plausibility import doubts, too_small
from stresswave.recordings.recording import Pieces, RecordedGap, Recording, Signal
from stresswave.recordings.selection import Selection, select_eeg
from stresswave.recordings.size import check_size, keeps_own_unit, to_microvolts
from stresswave.recordings.timeline import Run, find_runs, place

_START_S = 30.0
_MAX_START_VALUES = 2**18


def assemble(contents: Contents, options: Options, name: str) -> Recording:
    contents.streams = [stream for stream in contents.streams if stream.n_stored and stream.columns]
    if not contents.streams and contents.beat_intervals is None:
        raise InputError(f"{name} has a header but no samples. The recording never started; record it again.")
    eeg = select_eeg(contents, options.channels, name)
    body = [
        (stream, index)
        for stream in contents.streams
        for index, column in enumerate(stream.columns)
        if column.kind in kinds.BODY_SIGNALS and not column.is_empty
    ]
    main = eeg or _stand_in(contents, body)
    stream = main.stream
    limits.check_sfreq(stream.sfreq, name)
    runs = _runs(stream, main.indices, name)
    if eeg and not runs:
        raise InputError(f"{name} has no row with a value for every EEG channel. Pick some with --channels.")
    if options.sfreq and abs(options.sfreq / stream.sfreq - 1) > 1e-6:
        contents.note(f"The file states its rate, {stream.sfreq:g} Hz, so --sfreq was not used.")

    signals = tuple(_signal(source, index, stream.start_s, name) for source, index in body)
    n_times = max(runs[-1].at + runs[-1].n if runs else 0, stream.n_times)
    gaps = tuple(_gaps(runs, n_times, stream.sfreq))
    unit = options.unit
    if eeg and unit and options.is_shared:
        as_stated = _pieces(stream, eeg.indices, runs, to_microvolts(eeg, None))
        unit = None if keeps_own_unit(eeg, unit, _start(as_stated, len(eeg.names), stream.sfreq)) else unit
    pieces = _pieces(stream, main.indices, runs, to_microvolts(eeg, unit) if eeg else [])
    problem: str | None = None
    working: tuple[str, ...] = ()
    if eeg is None:
        problem = _no_eeg(name, signals)
    elif stream.sfreq < MIN_SFREQ:
        fix = "Check --sfreq." if options.sfreq == stream.sfreq else "Export the raw signal at its full rate."
        problem = f"{name} has EEG at {stream.sfreq:g} Hz, and at least {MIN_SFREQ:g} Hz is needed. {fix}"
    else:
        start_uv = _start(pieces, len(eeg.names), stream.sfreq)
        dead = find_dead(eeg, start_uv, contents)
        live, live_uv = np.delete(eeg.names, dead).tolist(), np.delete(start_uv, dead, axis=0)
        problem = check_size(eeg, live_uv, unit, contents, name)
        for doubt in (
            *doubts(stream.sfreq, gaps, eeg.names, start_uv),
            *too_small(stream.sfreq, live, live_uv),
        ):
            contents.warn(doubt)
        working = working_channels(eeg, start_uv, dead)
    annotations = (replace(note, onset_s=note.onset_s - stream.start_s) for note in contents.annotations)
    beats = contents.beat_intervals
    return Recording(
        name=name,
        format=contents.format,
        sfreq=stream.sfreq,
        channels=tuple(eeg.names) if eeg else (),
        n_samples=sum(run.n for run in runs),
        duration_s=n_times / stream.sfreq,
        gaps=gaps,
        annotations=tuple(sorted(annotations, key=lambda note: note.onset_s)),
        signals=signals,
        ignored=_ignored(contents, eeg),
        notes=tuple(contents.notes),
        problem=problem,
        started=contents.started and contents.started + timedelta(seconds=stream.start_s),
        simulated=contents.simulated,
        beat_intervals=None if beats is None else beats - np.array([stream.start_s, 0]),
        _pieces=pieces,
        warnings=tuple(contents.warnings),
        streams=tuple(contents.listing),
        working_channels=working,
        heart=contents.heart and replace(contents.heart, start_s=stream.start_s),
    )


def _stand_in(contents: Contents, body: list[tuple[Stream, int]]) -> Selection:
    """What gives a recording with no EEG its rate and length."""
    if body:
        return Selection(body[0][0], [body[0][1]], [])
    beats_only = Stream([], 1.0, 0, lambda _: iter(()))
    return Selection(contents.streams[0] if contents.streams else beats_only, [], [])


def _runs(stream: Stream, indices: Sequence[int], name: str) -> list[Run]:
    missing = {span for index in indices for span in stream.columns[index].missing}
    runs = find_runs(stream.n_stored, stream.skips, missing)
    limits.check_gaps(len(runs) - 1, name)
    if runs:
        limits.check_span(max(runs[-1].at + runs[-1].n, stream.n_times) / stream.sfreq, name)
    return runs


def _gaps(runs: Sequence[Run], n_times: int, sfreq: float) -> Iterator[RecordedGap]:
    position = 0
    for run in (*runs, Run(0, n_times, 0)):
        if run.at > position:
            yield RecordedGap(position / sfreq, (run.at - position) / sfreq, run.at - position)
        position = run.at + run.n


def _pieces(stream: Stream, indices: Sequence[int], runs: Sequence[Run], scale: Sequence[float]) -> Pieces:
    factors = np.array(scale, np.float64)[:, None]

    def pieces() -> Iterator[tuple[int, Values]]:
        for at, piece in place(stream.load(indices), runs):
            yield at, piece * factors

    return pieces


def _signal(stream: Stream, index: int, origin_s: float, name: str) -> Signal:
    column = stream.columns[index]
    runs = _runs(stream, [index], name)
    return Signal(
        name=column.name,
        kind=column.kind,
        sfreq=stream.sfreq,
        unit=column.unit,
        n_samples=sum(run.n for run in runs),
        start_s=stream.start_s - origin_s,
        _n_times=runs[-1].at + runs[-1].n if runs else 0,
        _pieces=_pieces(stream, [index], runs, [1.0]),
    )


def _ignored(contents: Contents, eeg: Selection | None) -> tuple[str, ...]:
    names = (
        column.name
        for stream in contents.streams
        for index, column in enumerate(stream.columns)
        if column.kind not in kinds.BODY_SIGNALS
        and not (eeg and stream is eeg.stream and index in eeg.indices)
    )
    return tuple(dict.fromkeys(filter(None, names)))


def _no_eeg(name: str, signals: Sequence[Signal]) -> str:
    found = ", ".join(dict.fromkeys(signal.kind.replace("_", " ") for signal in signals))
    return f"{name} has no EEG{f', only {found}' if found else ''}. Give a recording with EEG channels."


def _start(pieces: Pieces, n_channels: int, sfreq: float) -> Values:
    """The first of the EEG, from where anything moves and without its gaps: what the last check looks at."""
    n_wanted = min(round(_START_S * sfreq), _MAX_START_VALUES // n_channels)
    kept: list[Values] = []
    flat, n_times = np.empty((n_channels, 0)), 0
    for _, piece in pieces():
        if kept or np.ptp(piece, axis=1).any():
            kept.append(piece[:, : n_wanted - n_times].copy())
            n_times += kept[-1].shape[1]
        elif piece.shape[1] > flat.shape[1]:
            flat = piece[:, :n_wanted]
        if n_times >= n_wanted:
            break
    return np.hstack(kept) if kept else flat

"""A recording's EEG, gaps and annotations as BDF+ or CSV, written a piece at a time."""

import csv
import io
import os
import secrets
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path
from typing import IO

import numpy as np

from stresswave.recorder import bdf
from stresswave.recordings.contents import Annotation
from stresswave.recordings.recording import Recording
from stresswave.stream import UV_PER_COUNT, SampleBlock
from stresswave.tables import safe_cell

MAX_FILLED_GAP_S = 60
"""A longer gap is left out of the file, which makes it a BDF+D. Not every program reads those."""

_NO_DATE = datetime(1985, 1, 1)
_VARIANT_OFFSET = 192

Advance = Callable[[float], None]


@contextmanager
def replacing(path: Path) -> Iterator[IO[bytes]]:
    """A file that takes the name `path` only once it is whole."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{path.name[:64]}.{secrets.token_hex(4)}.part")
    try:
        with partial.open("xb") as file:
            yield file
        os.replace(partial, path)
    except OSError as error:
        if error.filename in (None, str(partial)):
            error.filename = str(path)
        raise
    finally:
        partial.unlink(missing_ok=True)


@contextmanager
def replacing_text(path: Path) -> Iterator[IO[str]]:
    with replacing(path) as binary, io.TextIOWrapper(binary, "utf-8", newline="") as text:
        yield text


def write_bdf(recording: Recording, path: Path, advance: Advance) -> None:
    """Values are kept to the signal path's step, 0.022 µV, as long as they lie within ±187 mV."""
    shift = max(bdf.shift_needed(event) for event in recording.events() if isinstance(event, SampleBlock))
    layout = bdf.Layout(recording.info, UV_PER_COUNT, shift)
    maker, notes = bdf.RecordMaker(layout), deque(recording.annotations)
    has_jumps = False
    with replacing(path) as file:
        started = (
            recording.started if recording.started and 1969 <= recording.started.year < 2085 else _NO_DATE
        )
        n_header = file.write(bdf.header(layout, started, -1))
        for event in recording.events():
            if isinstance(event, SampleBlock):
                _pass_notes(notes, maker, (maker.n_samples + event.n_times) / recording.sfreq)
                file.writelines(maker.add(event))
                advance(event.n_times)
                continue
            n_left = event.n_samples
            if n_left > MAX_FILLED_GAP_S * recording.sfreq:
                n_to_record_end = -maker.n_samples % layout.n_record
                file.writelines(maker.skip(n_to_record_end))
                n_jumped = (n_left - n_to_record_end) // layout.n_record * layout.n_record
                maker.n_samples += n_jumped
                n_left, has_jumps = n_left - n_to_record_end - n_jumped, True
            file.writelines(maker.skip(n_left))
        _pass_notes(notes, maker, np.inf)
        file.writelines(maker.finish())
        n_records = (file.tell() - n_header) // layout.record_bytes
        file.seek(0)
        file.write(bdf.header(layout, started, n_records))
        if has_jumps:
            file.seek(_VARIANT_OFFSET)
            file.write(b"BDF+D")


def _pass_notes(notes: deque[Annotation], maker: bdf.RecordMaker, until_s: float) -> None:
    while notes and notes[0].onset_s < until_s:
        note = notes.popleft()
        text = _one_line(note.text).encode()[: bdf.MAX_TEXT_BYTES].decode(errors="ignore")
        maker.annotate(max(note.onset_s, 0), max(note.duration_s + min(note.onset_s, 0), 0), text)


def write_csv(recording: Recording, path: Path, advance: Advance) -> None:
    """One row for each recorded sample. A gap is a jump in `time_s`."""
    markers = _Markers(recording) if recording.annotations else None
    row = ",".join(["%.6f", *["%.10g"] * len(recording.channels)])
    names = [safe_cell(f"{_one_line(name)} (uV)") for name in recording.channels]
    with replacing_text(path) as file:
        if recording.simulated:
            file.write("# simulated\n")
        csv.writer(file, lineterminator="\n").writerow(["time_s", *names, *(["marker"] if markers else [])])
        for at, samples_uv in recording.pieces():
            n_times = samples_uv.shape[1]
            table = np.vstack([np.arange(at, at + n_times) / recording.sfreq, samples_uv]).T.tolist()
            ends = markers.cells(at, n_times) if markers else [""] * n_times
            file.writelines(f"{row % tuple(values)}{end}\n" for values, end in zip(table, ends, strict=True))
            advance(n_times)


class _Markers:
    """An annotation's text on every row that it covers. One that falls in a gap moves to the next row."""

    def __init__(self, recording: Recording) -> None:
        self._sfreq = recording.sfreq
        self._waiting = deque(recording.annotations)
        self._open: list[Annotation] = []

    def cells(self, at: int, n_times: int) -> list[str]:
        """Each with the comma in front of it."""
        rows: list[list[str]] = [[] for _ in range(n_times)]
        lasting, self._open = self._open, []
        starting = []
        while self._waiting and round(self._waiting[0].onset_s * self._sfreq) < at + n_times:
            starting.append(self._waiting.popleft())
        for notes, n_at_least in ((lasting, 0), (starting, 1)):
            for note in notes:
                start = max(round(note.onset_s * self._sfreq) - at, 0)
                stop = max(round((note.onset_s + note.duration_s) * self._sfreq) - at, start + n_at_least)
                for texts in rows[start:stop]:
                    texts.append(note.text)
                if stop > n_times:
                    self._open.append(note)
        return [_quoted("; ".join(texts)) if texts else "," for texts in rows]


def _quoted(text: str) -> str:
    escaped = safe_cell(_one_line(text)[:2000]).replace('"', '""')
    return f',"{escaped}"'


def _one_line(text: str) -> str:
    return "".join(character if character.isprintable() else " " for character in text)

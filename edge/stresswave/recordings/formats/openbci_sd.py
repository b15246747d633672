"""What a Cyton writes to its SD card: a counter and 8 or 16 counts in hexadecimal, and now and then 3 more.

Each start and stop leaves a line like `%STOP AT` and then the board's milliseconds. The firmware has the two
words the wrong way round, so only their place tells which is which (SD_Card_Stuff.ino in the Cyton library).
"""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from stresswave.errors import InputError
from stresswave.recordings import kinds, limits
from stresswave.recordings.contents import (
    Column,
    Contents,
    File,
    Options,
    Span,
    Stream,
    Values,
    reading_progress,
)
from stresswave.recordings.formats.openbci import input_names
from stresswave.recordings.text.lines import batches
from stresswave.recordings.timing.counter import Counting, learn_counting
from stresswave.stream import UV_PER_COUNT
from stresswave.tables.decoding import decode_text

_RATES = (250, 500, 1000, 2000, 4000, 8000, 16_000)
"""The first is the usual one on the card, with a Daisy too."""
_ERASED = "\xff\xff\xff"
"""The file is made at full size and erased. Cards read back erased blocks as these, or as NULs."""
_TIDY = str.maketrans(";\t|", ",,,", ' "\xa0')
_SAMPLE = re.compile(r"([0-9A-F]{2}(?:(?:,[0-9A-F]{6}){8}){1,2})(?:,[0-9A-F]{4}){0,3},*")
_STAMP = re.compile(rb"%ST(OP|ART) AT\W+[0-9A-F]{5,8}\W+[0-9A-F]{1,2}\W")
_MILLISECONDS = re.compile(r"([0-9A-F]{8}),*")


class _Part(NamedTuple):
    """`stamps` are (the next sample's index in the part, seconds). `damaged` are numbers of lines."""

    counter: Values
    samples_uv: Values
    stamps: list[tuple[int, float]]
    damaged: list[int]
    n_bytes: int


def recognises(file: File) -> bool:
    """An edited one too, which no other reader could truly explain."""
    return _n_inputs(file) > 0 or _STAMP.search(file.head) is not None


def _n_inputs(file: File) -> int:
    lines = decode_text(file.head).upper().translate(_TIDY).split("\n")
    samples = [found[1] for found in map(_SAMPLE.fullmatch, lines) if found]
    is_marked = any(line.startswith(("%STOP", "%START")) for line in lines) or re.search(
        "[A-F]", "".join(samples)
    )
    if not is_marked or 2 * len(samples) < sum("," in line.strip(",") for line in lines):
        return 0
    return Counter(sample.count(",") for sample in samples).most_common(1)[0][0] if samples else 0


def read(file: File, options: Options) -> Contents:
    contents, n_inputs = Contents("OpenBCI SD card"), _n_inputs(file)
    if not n_inputs:
        raise InputError(
            f"{file.name} is from a Cyton's SD card, but its rows are not a counter and 8 or 16 values of "
            "six hexadecimal digits. Use the file as it is on the card; spreadsheets spoil it."
        )
    n_rows = n_damaged = first_damaged = 0
    stamps: list[tuple[int, float]] = []
    skips: dict[int, int] = {}
    counting: Counting | None = None
    before = np.empty(0)
    with reading_progress(file) as advance:
        for part in _parts(file, n_inputs):
            stamps += [(n_rows + row, seconds) for row, seconds in part.stamps]
            first_damaged = first_damaged or next(iter(part.damaged), 0)
            n_damaged += len(part.damaged)
            counter = np.concatenate([before, part.counter])
            if (counting := counting or learn_counting(counter, 256)) and len(counter) > 1:
                lost = counting.lost(counter)
                skips |= {
                    n_rows - len(before) + row + 1: int(lost[row]) for row in np.flatnonzero(lost).tolist()
                }
            limits.check_gaps(len(skips) + len(stamps), file.name)
            n_rows, before = n_rows + len(part.counter), counter[-1:]
            advance(part.n_bytes)
    sfreq = options.sfreq or _sfreq(stamps, contents)
    gaps = _with_pauses(skips, stamps, n_rows, sfreq)
    if n_damaged:
        contents.note(f"Damaged rows are gaps: {n_damaged:,}, the first at line {first_damaged:,}.")
    contents.note(
        f"The card holds counts. The usual gain of 24 is assumed, at which one is {UV_PER_COUNT:.4g} µV."
    )
    columns = [Column(name, kinds.EEG, "uV") for name in input_names(n_inputs)]
    load = partial(_load, file, n_inputs)
    contents.streams.append(Stream(columns, sfreq, n_rows, load, gaps, wired=True, from_counts=True))
    return contents


def _sfreq(stamps: Sequence[tuple[int, float]], contents: Contents) -> float:
    for (start, start_s), (stop, stop_s) in pairwise(stamps):
        for sfreq in _RATES if stop_s - start_s >= 1 else ():
            if abs((stop - start) / (stop_s - start_s) / sfreq - 1) < 0.1:
                contents.note(f"The file states no rate. {sfreq} Hz is from the times of its start and stop.")
                return float(sfreq)
    contents.note(f"The file states no rate. {_RATES[0]} Hz is the device's usual one; --sfreq sets another.")
    return float(_RATES[0])


def _with_pauses(
    skips: dict[int, int], stamps: Sequence[tuple[int, float]], n_rows: int, sfreq: float
) -> list[Span]:
    """The counter starts again with the stream, so there the time between stop and start is the gap."""
    pauses = dict.fromkeys((row for row, _ in stamps), 0)
    for (row, stop_s), (next_row, start_s) in pairwise(stamps):
        if row == next_row:
            pauses[row] += max(round((start_s - stop_s) * sfreq), 0)
    return sorted((row, n_lost) for row, n_lost in (skips | pauses).items() if n_lost and 0 < row < n_rows)


def _load(file: File, n_inputs: int, indices: Sequence[int]) -> Iterator[Values]:
    return (part.samples_uv[list(indices)] for part in _parts(file, n_inputs))


def _parts(file: File, n_inputs: int) -> Iterator[_Part]:
    is_stamp = is_over = has_begun = False
    for batch in batches(file, _ERASED):
        rows, stamps, damaged = [], [], []
        lines = "\n".join(batch.lines).upper().translate(_TIDY).split("\n")
        for number, line in enumerate(lines, batch.first):
            if (sample := _SAMPLE.fullmatch(line)) and len(sample[1]) == 2 + 7 * n_inputs:
                rows.append(sample[1])
                has_begun = True
            elif line.startswith("%"):
                is_stamp = line.startswith(("%STOP", "%START"))
                # What follows the footer is left from before the card was formatted.
                if is_over := line.startswith("%TOTALTIME"):
                    break
            elif stamp := _MILLISECONDS.fullmatch(line):
                stamps += [(len(rows), int(stamp[1], 16) / 1000)] if is_stamp else []
            elif (
                has_begun
                and line.strip(",")
                and not (batch.is_last and number == batch.first + len(lines) - 1)
            ):
                damaged.append(number)
        data = np.frombuffer(bytes.fromhex("".join(rows).replace(",", "")), np.uint8).reshape(
            -1, 1 + 3 * n_inputs
        )
        unsigned = data[:, 1:].reshape(-1, n_inputs, 3) @ np.array([1 << 16, 1 << 8, 1])
        counts = unsigned - (unsigned >> 23 << 24)
        yield _Part(data[:, 0].astype(np.float64), counts.T * UV_PER_COUNT, stamps, damaged, batch.n_bytes)
        if is_over:
            return

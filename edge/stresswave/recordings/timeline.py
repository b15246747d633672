"""Where stored samples lie in time: the runs of real samples between the gaps."""

from array import array
from bisect import bisect_right
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from stresswave.recordings import kinds, limits
from stresswave.recordings.contents import Annotation, Column, Contents, Span, Values
from stresswave.stream import GAP_ANNOTATION


class Run(NamedTuple):
    """`n` samples that start at index `stored` in the file, and at index `at` once gaps are counted."""

    stored: int
    at: int
    n: int


def find_runs(n_stored: int, skips: Iterable[Span], missing: Iterable[Span]) -> list[Run]:
    """The runs that are left when `skips` are inserted and the `missing` spans are taken out."""
    changes = [(index, n_skipped, 0) for index, n_skipped in skips if n_skipped > 0]
    for start, stop in missing:
        changes += [(max(start, 0), 0, 1), (max(stop, 0), 0, -1)]
    runs: list[Run] = []
    stored = shift = depth = 0
    for index, n_skipped, deeper in [*sorted(changes), (n_stored, 0, 0)]:
        index = min(index, n_stored)
        if index > stored and depth == 0:
            if runs and runs[-1].at + runs[-1].n == stored + shift:
                runs[-1] = runs[-1]._replace(n=runs[-1].n + index - stored)
            else:
                runs.append(Run(stored, stored + shift, index - stored))
        stored, shift, depth = index, shift + n_skipped, depth + deeper
    return runs


def place(pieces: Iterable[Values], runs: Sequence[Run]) -> Iterator[tuple[int, Values]]:
    """The parts of `pieces` that lie in `runs`, each with its index in time."""
    current = offset = 0
    for piece in pieces:
        end = offset + piece.shape[1]
        while current < len(runs) and runs[current].stored < end:
            run = runs[current]
            start, stop = max(run.stored, offset), min(run.stored + run.n, end)
            if stop > start:
                yield run.at + start - run.stored, piece[:, start - offset : stop - offset]
            if run.stored + run.n > end:
                break
            current += 1
        if current == len(runs):
            return
        offset = end


def annotated_gaps(
    annotations: Iterable[Annotation], start_s: float, sfreq: float, skips: Sequence[Span] = ()
) -> list[Span]:
    """The spans of stored samples that lie under a `GAP_ANNOTATION`."""
    shifts = [0, *accumulate(n_skipped for _, n_skipped in skips)]
    skip_starts = [index + shift for (index, _), shift in zip(skips, shifts, strict=False)]

    def stored(time_s: float) -> int:
        at = round((time_s - start_s) * sfreq)
        n_before = bisect_right(skip_starts, at)
        return max(at - shifts[n_before], skips[n_before - 1][0] if n_before else 0)

    gaps = (note for note in annotations if note.text == GAP_ANNOTATION)
    return [(stored(note.onset_s), stored(note.onset_s + note.duration_s)) for note in gaps]


def placer(skips: Sequence[Span]) -> Callable[[int], int]:
    """A function from a stored sample's index to its index in time."""
    indices = [index for index, _ in skips]
    shifts = [0, *accumulate(n_skipped for _, n_skipped in skips)]
    return lambda stored: stored + shifts[bisect_right(indices, stored)]


class MissingValues:
    """Finds where each column holds no value, from the stream's pieces in order."""

    def __init__(self, n_columns: int) -> None:
        self._edges = [array("q") for _ in range(n_columns)]
        self._was_missing = np.zeros((n_columns, 1), np.bool_)
        self._n_stored = 0

    def feed(self, piece: Values) -> None:
        missing = np.hstack([self._was_missing, ~np.isfinite(piece)])
        for column in np.flatnonzero(missing.any(axis=1)):
            if len(self._edges[column]) <= 2 * limits.MAX_GAPS:
                self._edges[column].extend(
                    (np.flatnonzero(np.diff(missing[column])) + self._n_stored).tolist()
                )
        self._was_missing = missing[:, -1:]
        self._n_stored += piece.shape[1]

    def spans(self, column: int) -> list[Span]:
        edges = [*self._edges[column], self._n_stored]
        return list(zip(edges[::2], edges[1::2], strict=False))

    def apply(self, columns: Sequence[Column], contents: Contents, where: str) -> None:
        """Set each column's `missing`. One that is mostly empty is left out, or all would be mostly gap."""
        spans = [
            np.append(edges, [self._n_stored] * (len(edges) % 2)).astype(np.int64) for edges in self._edges
        ]
        n_present = [self._n_stored - int(np.sum(edges[1::2] - edges[::2])) for edges in spans]
        shared: dict[bytes, list[Span]] = {}
        for column, edges, present in zip(columns, spans, n_present, strict=True):
            if column.kind == kinds.OTHER:
                continue
            is_sparse = len(edges) > 2 * limits.MAX_GAPS and column.kind != kinds.EEG
            if is_sparse or present < 0.1 * max(n_present):
                contents.note(f"{column.name} is mostly empty, and is left out.")
                column.is_empty = True
                continue
            limits.check_gaps(len(edges) // 2, where)
            if (key := edges.tobytes()) not in shared:
                shared[key] = list(zip(edges[::2].tolist(), edges[1::2].tolist(), strict=True))
            column.missing = shared[key]

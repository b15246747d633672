"""Which windows of a corpus are each sitting's rest baseline."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from stresswave.decision.rest import windows_needed
from stresswave.signal import WINDOW_S
from stresswave_host.training.corpus import Corpus

_MIN_LEFT = 3
_MIN_SHORTENED = 3


@dataclass(frozen=True, eq=False)
class Rests:
    """`rows` maps a sitting to its baseline's clean windows. `after` marks the windows that have a baseline,
    and share no sample with it: the only ones that a baseline classifier is trained or scored on. `stranded`
    marks those that would have had one if the rest had been clean.
    """

    rows: dict[int, NDArray[np.intp]]
    after: NDArray[np.bool_]
    stranded: NDArray[np.bool_]


def find_rests(corpus: Corpus, baseline_s: float = 60.0, *, shorten: bool = False) -> Rests:
    """A baseline is a sitting's first calm, and runs longer if too little is clean, as on the edge.

    With `shorten`, a sitting with too little calm gives half of it. A sitting with no baseline of its own
    uses that person's first.
    """
    rows: dict[int, NDArray[np.intp]] = {}
    spent, stranded = np.zeros((2, len(corpus.t)), np.bool_)
    in_order = np.lexsort((corpus.t, corpus.recording))
    calm = in_order[((corpus.label == 0) & corpus.on_grid)[in_order]]
    for sitting in np.unique(corpus.sitting).tolist():
        candidates = calm[corpus.sitting[calm] == sitting]
        n_taken = _n_taken(corpus.usable[candidates], baseline_s)
        if shorten and n_taken + _MIN_LEFT > len(candidates) >= 2 * _MIN_SHORTENED:
            n_taken = _n_taken(corpus.usable[candidates], len(candidates) // 2 * WINDOW_S)
        if n_taken > len(candidates):
            if len(candidates) >= (n_planned := int(baseline_s // WINDOW_S)):
                stranded[corpus.sitting == sitting] = True
                stranded[candidates[:n_planned]] = False
            continue
        taken = candidates[:n_taken]
        rows[sitting] = taken[corpus.usable[taken]]
        for segment in np.unique(corpus.segment[taken]):
            last_s = corpus.t[taken[corpus.segment[taken] == segment]].max()
            spent |= (corpus.segment == segment) & (corpus.t < last_s + WINDOW_S)

    firsts = {int(corpus.subject[rest[0]]): rest for rest in reversed(rows.values())}
    for sitting, subject in dict(zip(corpus.sitting.tolist(), corpus.subject.tolist(), strict=True)).items():
        if sitting not in rows and subject in firsts:
            rows[sitting] = firsts[subject]
    rested = np.isin(corpus.sitting, list(rows))
    return Rests(rows, rested & ~spent, stranded & ~rested & corpus.on_grid)


def tense_baselines(
    corpus: Corpus, rows: NDArray[np.bool_], baseline_s: float = 60.0
) -> dict[int, NDArray[np.intp]]:
    """For each sitting, the baseline that its wearer would have got by taking it at work, among `rows`."""
    return first_windows(corpus, rows, 1, baseline_s)


def first_windows(
    corpus: Corpus, rows: NDArray[np.bool_], label: int, baseline_s: float
) -> dict[int, NDArray[np.intp]]:
    """For each sitting, the first `baseline_s` of its clean windows with this label, among `rows`."""
    in_order = np.lexsort((corpus.t, corpus.recording))
    found = in_order[(rows & (corpus.label == label) & corpus.on_grid & corpus.usable)[in_order]]
    n_wanted = int(baseline_s // WINDOW_S)
    firsts = {
        each: found[corpus.sitting[found] == each][:n_wanted]
        for each in np.unique(corpus.sitting[found]).tolist()
    }
    return {each: taken for each, taken in firsts.items() if len(taken) >= min(n_wanted, _MIN_SHORTENED)}


def _n_taken(usable: NDArray[np.bool_], baseline_s: float) -> int:
    """How many of these windows the baseline uses up; more than there are if it cannot be completed."""
    n_until_clean = int(np.searchsorted(np.cumsum(usable), windows_needed(baseline_s))) + 1
    return max(int(baseline_s // WINDOW_S), n_until_clean)

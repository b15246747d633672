"""Whether what the papers say about stressed EEG holds in a corpus, and Sulaiman's group summaries."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.stats import wilcoxon

from stresswave.features.bands import BANDS_HZ
from stresswave_host.training.corpus import Corpus

LEVEL = 0.05
"""For the four claims together (Bonferroni)."""

_Values = NDArray[np.float64]


@dataclass(frozen=True)
class Finding:
    """Means over people. `n_agreeing` of them move as claimed, and `p` is Wilcoxon's, two-sided."""

    claim: str
    calm: float
    stress: float
    n_agreeing: int
    n_people: int
    p: float
    verdict: str


def _share(rer: _Values) -> _Values:
    return np.asarray(10**-rer)


# Claim -> the recipe of the paper that makes it, the measure, a function of it, and the claimed sign.
_CLAIMS: dict[str, tuple[str, str, Callable[[_Values], _Values], int]] = {
    "Higuchi's dimension falls": ("hosseini2010-elman", "higuchi", np.asarray, -1),
    "D2 falls": ("hosseini2010-elman", "correlation_dimension", np.asarray, -1),
    "Alpha's share falls": ("sulaiman2011", "alpha_rer", _share, -1),
    "Beta's share rises": ("sulaiman2011", "beta_rer", _share, 1),
}


def person_means(
    corpus: Corpus, measure: str, function: Callable[[_Values], _Values] = np.asarray
) -> _Values:
    """(n_people, 2): the mean over channels and clean windows, calm then stress, of people who have both."""
    columns = [index for index, each in enumerate(corpus.plans[0].features) if each.measure == measure]
    values = function(corpus.features[0][corpus.usable, 0][:, columns]).mean(axis=1)
    cells, size = (2 * corpus.subject + corpus.label)[corpus.usable], 2 * len(corpus.subjects)
    counts, sums = (np.bincount(cells, weights, size).reshape(-1, 2) for weights in (None, values))
    both = counts.all(axis=1)
    return np.asarray(sums[both] / counts[both], np.float64)


def findings(corpora: Mapping[str, Corpus]) -> list[Finding]:
    """A claim is left out if nobody has clean windows of both classes."""
    found = []
    for claim, (recipe, measure, function, sign) in _CLAIMS.items():
        if len(means := person_means(corpora[recipe], measure, function)):
            found.append(judge(claim, means, sign))
    return found


def judge(claim: str, means: _Values, sign: int) -> Finding:
    changes = sign * (means[:, 1] - means[:, 0])
    p = float(wilcoxon(changes).pvalue) if len(changes) > 1 and changes.any() else 1.0
    verdict = (
        "not shown" if p > LEVEL / len(_CLAIMS) else "holds" if np.median(changes) > 0 else "the opposite"
    )
    calm, stress = means.mean(axis=0).tolist()
    return Finding(claim, calm, stress, int((changes > 0).sum()), len(changes), p, verdict)


def group_summary(corpus: Corpus) -> dict[str, dict[str, list[float]]]:
    """`rer`, `entropy` or `centroid_hz` -> band -> its value for the calm and the stressed group.

    The last two are the paper's equations 9 and 10, which are sums over people and not over frequency.
    """
    summary: dict[str, dict[str, list[float]]] = {}
    for band in BANDS_HZ:
        rer, hz = person_means(corpus, f"{band}_rer"), person_means(corpus, f"{band}_centroid")
        if len(rer):
            summary.setdefault("rer", {})[band] = rer.mean(axis=0).tolist()
            summary.setdefault("entropy", {})[band] = (-rer * np.log10(rer)).sum(axis=0).tolist()
            summary.setdefault("centroid_hz", {})[band] = np.average(hz, axis=0, weights=rer).tolist()
    return summary

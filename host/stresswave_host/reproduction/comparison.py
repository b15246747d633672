"""Everything that `reproduce` works out from a manifest."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np

from stresswave.errors import InputError
from stresswave_host.datasets.manifest import Segment
from stresswave_host.reproduction import published
from stresswave_host.reproduction.corpora import load_corpora
from stresswave_host.reproduction.example_windows import ExampleWindows, example_windows
from stresswave_host.reproduction.findings import Finding, findings, group_summary
from stresswave_host.reproduction.neighbour_grid import Grid, neighbour_grid
from stresswave_host.reproduction.runs import Results, run_missing
from stresswave_host.reproduction.store import Store
from stresswave_host.training.corpus import check_both_classes
from stresswave_host.training.examples import MIN_WINDOWS, has_both_classes

QUICK_PEOPLE = 4


@dataclass(frozen=True, eq=False)
class Comparison:
    quick: bool
    n_people: int
    channels: tuple[str, ...]
    results: Results
    grid: Grid
    findings: list[Finding]
    groups: dict[str, dict[str, list[float]]]
    example_windows: ExampleWindows

    def as_json(self) -> dict[str, Any]:
        return {
            "schema": 1,
            "quick": self.quick,
            "n_people": self.n_people,
            "channels": list(self.channels),
            "published": published.SUMMARY,
            "runs": [{**asdict(run), **result} for run, result in self.results.items()],
            "knn_grid": self.grid,
            "findings": [asdict(finding) for finding in self.findings],
            "groups": self.groups,
        }


def compare(
    segments: Sequence[Segment],
    options: Mapping[str, Any],
    cache_dir: Path,
    *,
    quick: bool = False,
    fresh: bool = False,
) -> Comparison:
    """`options` are those of `read`. With `fresh`, what is kept for the same input is deleted first."""
    check_both_classes(segments)
    if quick:
        segments = _few_people(segments)
    store = Store.of(cache_dir, segments, {**options, "quick": quick})
    if fresh:
        store.clear()
    corpora = load_corpora(segments, options, store)
    whole, forehead = corpora["hosseini2011"], corpora["sulaiman2011"]
    if not has_both_classes(whole, np.ones(len(whole.t), np.bool_)):
        raise InputError(
            f"The comparison needs at least {MIN_WINDOWS} clean windows of calm and of stress. "
            "Add longer recordings, and check their quality with `stresswave inspect`."
        )
    return Comparison(
        quick,
        len(whole.subjects),
        whole.channels,
        run_missing(corpora, store, quick=quick),
        neighbour_grid(forehead),
        findings(corpora),
        group_summary(forehead),
        example_windows(whole, options, store),
    )


def _few_people(segments: Sequence[Segment]) -> list[Segment]:
    """The first people with each class, who are the same people where everyone has both."""
    kept: dict[str, None] = {}
    calm, stressed = (
        dict.fromkeys(each.subject for each in segments if each.label == y) for y in ("calm", "stress")
    )
    for group in (
        [name for name in calm if name in stressed],
        list(calm)[: QUICK_PEOPLE // 2],
        stressed,
        calm,
    ):
        kept.update(dict.fromkeys(group))
    people = list(kept)[:QUICK_PEOPLE]
    return [segment for segment in segments if segment.subject in people]

"""Work on all cores, with progress."""

from collections.abc import Callable, Sequence
from typing import Any, TypeVar

from joblib import Parallel, delayed

from stresswave.progress import track

_T = TypeVar("_T")


def run_all(
    function: Callable[..., _T], jobs: Sequence[tuple[Any, ...]], description: str, *, parallel: bool = True
) -> list[_T]:
    """`function(*job)` for each job, in order. Workers start slowly, so small work is not `parallel`."""
    workers = Parallel(n_jobs=-1 if parallel and len(jobs) > 1 else 1, return_as="generator")
    return list(track(workers(delayed(function)(*job) for job in jobs), description, len(jobs)))

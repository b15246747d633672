"""The genetic algorithm: a genome has a bit for each feature."""

from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import dataclass

import numpy as np
from joblib import Parallel, delayed, effective_n_jobs
from numpy.typing import NDArray

from stresswave.errors import InputError
from stresswave.progress import progress

Fitness = Callable[[NDArray[np.bool_]], float]

_N_ELITE = 2
_TOURNAMENT = 3


@dataclass(frozen=True)
class Settings:
    """`mutation` is the chance for each bit, and `crossover` for each child."""

    population: int
    generations: int
    mutation: float
    crossover: float
    seed: int

    def __post_init__(self) -> None:
        if self.population <= _N_ELITE or self.generations < 1:
            raise InputError(
                f"population must be above {_N_ELITE} and generations above 0, "
                f"got {self.population} and {self.generations}."
            )
        if not (0 <= self.mutation <= 1 and 0 <= self.crossover <= 1):
            raise InputError(
                f"mutation and crossover must be from 0 to 1, got {self.mutation} and {self.crossover}."
            )


@dataclass(frozen=True, eq=False)
class Outcome:
    """`history` is the best fitness in each generation. `n_scored` counts distinct genomes."""

    best: NDArray[np.bool_]
    history: list[float]
    n_scored: int


def evolve(fitness: Fitness, n_genes: int, settings: Settings, n_jobs: int | None, verbose: bool) -> Outcome:
    """The fittest genome, and of equally fit ones the smallest. The number of workers changes nothing."""
    random = np.random.default_rng(settings.seed)
    genomes = random.random((settings.population, n_genes)) < 0.5
    known: dict[bytes, float] = {}
    history: list[float] = []
    shown = progress("Selecting features", settings.generations) if verbose else nullcontext(lambda _: None)
    with Parallel(n_jobs, prefer="threads") as workers, shown as advance:
        for generation in range(settings.generations):
            if generation:
                genomes = _offspring(genomes, settings, random)
            empty = np.flatnonzero(~genomes.any(axis=1))
            genomes[empty, random.integers(n_genes, size=len(empty))] = True
            if new := {genome.tobytes(): genome for genome in genomes if genome.tobytes() not in known}:
                shares = np.array_split(np.array(list(new.values())), effective_n_jobs(n_jobs))
                results = workers(delayed(_score_all)(fitness, share) for share in shares)
                known.update(zip(new, np.concatenate(results).tolist(), strict=True))
            scores = np.array([known[genome.tobytes()] for genome in genomes])
            genomes = genomes[np.lexsort((genomes.sum(axis=1), -scores))]
            history.append(float(scores.max()))
            advance(1)
    return Outcome(genomes[0], history, len(known))


def _score_all(fitness: Fitness, genomes: NDArray[np.bool_]) -> list[float]:
    return [fitness(genome) for genome in genomes]


def _offspring(
    ranked: NDArray[np.bool_], settings: Settings, random: np.random.Generator
) -> NDArray[np.bool_]:
    """The best pass unchanged. The rest come from tournaments, uniform crossover and mutation."""
    n_children = len(ranked) - _N_ELITE
    mothers, fathers = ranked[random.integers(len(ranked), size=(2, n_children, _TOURNAMENT)).min(axis=2)]
    crossed = (random.random((n_children, 1)) < settings.crossover) & (random.random(mothers.shape) < 0.5)
    children = np.where(crossed, fathers, mothers) ^ (random.random(mothers.shape) < settings.mutation)
    return np.vstack([ranked[:_N_ELITE], children])

"""The genetic algorithm as a scikit-learn selector."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import BaseEstimator
from sklearn.feature_selection import SelectorMixin
from sklearn.model_selection import check_cv
from sklearn.utils import check_random_state
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, check_memory, validate_data

from stresswave_host.papers.selection.evolution import Fitness, Outcome, Settings, evolve
from stresswave_host.papers.selection.fitness import EstimatorFitness, QuickSvmFitness, Splits


class GeneticSelector(SelectorMixin, BaseEstimator):  # type: ignore[misc]
    """Keeps the features that give the best cross-validated balanced accuracy on the data passed to `fit`.

    The defaults are those of Hosseini and Khalilzadeh's stress papers. Put it in a pipeline, after scaling,
    so that it never sees the rows on which the result is scored.

    `estimator` is the classifier to score. With None it is a least-squares SVM with `kernel` (rbf, linear or
    poly), which is far quicker than LIBSVM. `cv` is as in `cross_val_score`. No genome is
    scored twice, and `memory`, a folder or a `joblib.Memory`, keeps whole searches. `verbose` logs progress.

    After `fit`: `support_` marks the kept features, `history_` is each generation's best fitness, and
    `n_scored_` counts the genomes scored. That fitness was optimised, so it overstates accuracy on new data.
    """

    def __init__(
        self,
        estimator: Any = None,
        *,
        kernel: str = "rbf",
        cv: Any = 4,
        population: int = 100,
        generations: int = 20,
        mutation: float = 0.01,
        crossover: float = 0.4,
        random_state: Any = 0,
        n_jobs: int | None = -1,
        memory: Any = None,
        verbose: bool = True,
    ) -> None:
        self.estimator = estimator
        self.kernel = kernel
        self.cv = cv
        self.population = population
        self.generations = generations
        self.mutation = mutation
        self.crossover = crossover
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.memory = memory
        self.verbose = verbose

    def fit(self, X: ArrayLike, y: ArrayLike, groups: ArrayLike | None = None) -> Self:
        """`groups` goes to `cv`: give each row's person, with `GroupKFold`, to select for new people."""
        inputs, labels = validate_data(self, X, y, dtype=np.float64)
        check_classification_targets(labels)
        if len(np.unique(labels)) < 2:
            raise ValueError("y must hold at least two classes, got one class.")
        seed = int(check_random_state(self.random_state).randint(2**31 - 1))
        settings = Settings(self.population, self.generations, self.mutation, self.crossover, seed)
        splits = list(check_cv(self.cv, labels, classifier=True).split(inputs, labels, groups))
        search = check_memory(self.memory).cache(_search, ignore=["n_jobs", "verbose"])
        outcome = search(
            inputs, labels, splits, self.estimator, self.kernel, settings, self.n_jobs, self.verbose
        )
        self.support_, self.history_, self.n_scored_ = outcome.best, outcome.history, outcome.n_scored
        return self

    def _get_support_mask(self) -> NDArray[np.bool_]:
        check_is_fitted(self)
        return np.asarray(self.support_, np.bool_)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = True
        return tags


def _search(
    inputs: NDArray[np.float64],
    labels: NDArray[Any],
    splits: Splits,
    estimator: Any,
    kernel: str,
    settings: Settings,
    n_jobs: int | None,
    verbose: bool,
) -> Outcome:
    fitness: Fitness
    if estimator is None:
        fitness = QuickSvmFitness(kernel, inputs, labels, splits, settings.seed)
    else:
        fitness = EstimatorFitness(estimator, inputs, labels, splits)
    return evolve(fitness, inputs.shape[1], settings, n_jobs, verbose)

"""The four systems of Hosseini and others: features, a genetic algorithm, then an SVM or an Elman network."""

import multiprocessing
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import NDArray
from sklearn.model_selection import PredefinedSplit

from stresswave.features.recipes import feature_set
from stresswave_host.fitting.recipe import Recipe, TrainingSet
from stresswave_host.papers.classifiers.elman import fit_elman
from stresswave_host.papers.classifiers.kernels import KERNELS
from stresswave_host.papers.classifiers.svm import BoundedSvm, fit_svm
from stresswave_host.papers.selection import GeneticSelector
from stresswave_host.papers.variants import choices

_SELECTIONS = ("ga", "exact", "all")


@dataclass(frozen=True)
class GeneticSelection:
    """With `exact` the fitness is the accuracy of the SVM itself, and not of its quick stand-in."""

    kernel: str
    exact: bool = False
    generations: int = 20
    memory: str | None = None

    def __call__(self, data: TrainingSet) -> NDArray[np.intp]:
        in_worker = multiprocessing.parent_process() is not None
        selector = GeneticSelector(
            BoundedSvm(self.kernel) if self.exact else None,
            kernel=self.kernel,
            cv=PredefinedSplit(data.folds),
            generations=self.generations,
            # Workers have the cores already. The quick search is over before a bar would be of use.
            n_jobs=1 if in_worker else -1,
            verbose=self.exact,
            memory=self.memory,
        )
        return np.flatnonzero(selector.fit(data.inputs, data.labels).support_)


def _recipe(name: str, classifiers: tuple[str, ...], variant: str) -> Recipe:
    classifier, selection = choices(name, variant, (*classifiers, "svm"), _SELECTIONS)
    # The chapter's figure 12 pairs the genetic algorithm with the SVM, whichever classifier follows.
    kernel = classifier if classifier in KERNELS else "rbf"
    chosen = "elman" if classifier == "elman" else kernel
    options = [word for word in (chosen, selection) if word not in (classifiers[0], _SELECTIONS[0])]
    return Recipe(
        f"{name}:{','.join(options)}" if options else name,
        feature_set(name),
        fit_elman if chosen == "elman" else partial(fit_svm, kernel=kernel),
        None if selection == "all" else GeneticSelection(kernel, exact=selection == "exact"),
    )


hosseini2015 = partial(_recipe, "hosseini2015", (*KERNELS, "elman"))
hosseini2011 = partial(_recipe, "hosseini2011", (*KERNELS, "elman"))
hosseini2010_elman = partial(_recipe, "hosseini2010-elman", ("elman", *KERNELS))
hosseini2010_hos = partial(_recipe, "hosseini2010-hos", (*KERNELS, "elman"))

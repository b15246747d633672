"""The one-against-all RBF SVM, and the papers' decision logic."""

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit
from sklearn.linear_model import LogisticRegression
from sklearn.svm import SVC

from stresswave_host.datasets.segment import LABELS
from stresswave_host.labelling.traces import Values

Numbers = NDArray[np.int64]

MIN_PROBABILITY = 0.70
MIN_LEAD = 0.25

_CALIBRATION_FOLDS = 3


def winner(probabilities: Values) -> str | None:
    """The class whose probability is above 0.70 and more than 0.25 ahead, or None for undecided."""
    second, best = np.argsort(probabilities)[-2:]
    lead = probabilities[best] - probabilities[second]
    return LABELS[int(best)] if probabilities[best] > MIN_PROBABILITY and lead > MIN_LEAD else None


def groups_with_both(label: Numbers, group: Numbers) -> Numbers:
    return np.intersect1d(group[label == 0], group[label == 1])


class OneAgainstAll:
    """An SVM for each class against the rest. At least two of `group` must have both classes.

    Probabilities are calibrated on groups that an SVM has not seen, and for equally likely classes. So an SVM
    that has learnt nothing says 0.5, and wins nothing.
    """

    def __init__(self, features: Values, label: Numbers, group: Numbers) -> None:
        complete = groups_with_both(label, group)
        fold = np.searchsorted(complete, group) % _CALIBRATION_FOLDS
        self._members = [_fit(features, (label == k).astype(np.int64), fold) for k in range(len(LABELS))]

    def probabilities(self, features: Values) -> Values:
        """(n_trials, n_classes)."""
        return np.column_stack(
            [expit(slope * svm.decision_function(features) + offset) for svm, slope, offset in self._members]
        )


def _fit(features: Values, is_own: Numbers, fold: Numbers) -> tuple[SVC, float, float]:
    margins = np.empty(len(is_own))
    for k in np.unique(fold):
        margins[fold == k] = _svm(features[fold != k], is_own[fold != k]).decision_function(
            features[fold == k]
        )
    return _svm(features, is_own), *_log_odds_line(margins, is_own)


def _log_odds_line(margins: Values, is_own: Numbers) -> tuple[float, float]:
    """Slope and offset. Margins that point the wrong way are luck, and are not turned round."""
    line = LogisticRegression(class_weight="balanced").fit(margins[:, None], is_own)
    slope, offset = float(line.coef_[0, 0]), float(line.intercept_[0])
    return (slope, offset) if slope > 0 else (0.0, 0.0)


def _svm(features: Values, is_own: Numbers) -> SVC:
    return SVC(C=1, kernel="rbf", gamma="scale", class_weight="balanced").fit(features, is_own)

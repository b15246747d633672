"""Times the 82 features of the papers on a five-channel window, beside AntroPy, nolds and PyBispectra.

Each figure is the least CPU time of several rounds, after a first call that compiles the peer. With a
manifest it also measures training's two shortcuts: the size-bounded SVM, and the selection's quick fitness.
"""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import argparse
import time
import timeit
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path

import antropy
import nolds
import numpy as np
import pybispectra
from numpy.typing import NDArray
from scipy.stats import spearmanr
from sklearn.model_selection import KFold, PredefinedSplit, cross_val_score
from sklearn.preprocessing import minmax_scale

from stresswave.features.families import family
from stresswave.features.papers.bicoherence import HOP, SEGMENT
from stresswave.features.recipes import FIVE_CHANNELS, feature_set
from stresswave.signal import SFREQ, SignalPath
from stresswave.stream import SampleBlock, StreamInfo
from stresswave_host.datasets.manifest import read_manifest
from stresswave_host.papers.classifiers.svm import BoundedSvm
from stresswave_host.papers.selection import GeneticSelector
from stresswave_host.papers.selection.fitness import QuickSvmFitness
from stresswave_host.training.corpus import corpus_for
from stresswave_host.training.recipes import get_recipe

_Call = Callable[[], object]
_FEATURES = feature_set("hosseini2011")
_N_GENOMES = 24


def least_ms(*calls: _Call) -> list[float]:
    """The calls take turns, so that a busy moment hits them alike."""
    timers = [timeit.Timer(call, timer=time.process_time) for call in calls]
    for call in calls:
        call()
    sizes = [max(1, int(0.005 / timer.timeit(1))) for timer in timers]
    rounds = [[timer.timeit(n) / n for timer, n in zip(timers, sizes, strict=True)] for _ in range(15)]
    return [1000 * min(times) for times in zip(*rounds, strict=True)]


def simulated_window() -> NDArray[np.int32]:
    samples_uv = np.random.default_rng(0).normal(size=(5, 8 * SFREQ)).cumsum(axis=1)
    path = SignalPath(StreamInfo(FIVE_CHANNELS, SFREQ), _FEATURES.signal)
    return path.feed(SampleBlock.from_uv(samples_uv))[-1].samples


def their_bispectra(rows: NDArray[np.float64], *kinds: type) -> None:
    """The same eight segments and the same frequencies, from samples to the plane."""
    segments = np.array([rows[:, start : start + SEGMENT] for start in range(0, 8 * HOP, HOP)])
    spectra, hz = pybispectra.compute_fft(segments, SFREQ, n_points=SFREQ, verbose=False)
    own = (tuple(range(len(rows))),) * 3
    for kind in kinds:
        kind(spectra, hz, SFREQ, verbose=False).compute(own, f1s=(1, 30), f2s=(1, 59))


def speeds() -> None:
    window = simulated_window()
    rows = window.astype(np.float64)
    direct, norm = pybispectra.Bispectrum, pybispectra.Threenorm
    peers: dict[str, tuple[str, _Call]] = {
        "higuchi": ("AntroPy", lambda: [antropy.higuchi_fd(row) for row in rows]),
        "approximate_entropy": ("AntroPy", lambda: [antropy.app_entropy(row) for row in rows]),
        "correlation_dimension": (
            "nolds",
            lambda: [nolds.corr_dim(row, 8, lag=6, fit="poly") for row in rows],
        ),
        "bicoherence": ("PyBispectra", partial(their_bispectra, rows, direct, norm)),
        "bispectrum": ("PyBispectra, direct", partial(their_bispectra, rows, direct)),
    }
    print(f"{'Five channels':<24}{'Ours, ms':>10}{'Peer, ms':>10}{'Ratio':>8}  Peer")
    for name in _FEATURES.families:
        ours = partial(family(name).compute, window)
        if name in peers:
            own_ms, peer_ms = least_ms(ours, peers[name][1])
            print(f"{name:<24}{own_ms:>10.3f}{peer_ms:>10.3f}{own_ms / peer_ms:>8.2f}  {peers[name][0]}")
        else:
            print(f"{name:<24}{least_ms(ours)[0]:>10.3f}")
    print(f"{'all 410':<24}{least_ms(partial(_FEATURES.plan(FIVE_CHANNELS), window))[0]:>10.3f}")


def shortcuts(manifest: Path, recipe: str) -> None:
    """People are held out in four groups. Scaling sees them all, which favours neither side."""
    corpus = corpus_for(read_manifest(manifest), get_recipe(recipe))
    inputs = minmax_scale(corpus.features[0][corpus.usable, 0], (-1, 1))
    labels = corpus.label[corpus.usable]
    splits = list(PredefinedSplit(corpus.subject[corpus.usable] % 4).split())
    full = BoundedSvm(max_terms=10**9, max_vectors=10**9)

    def accuracy(svm: BoundedSvm, genome: NDArray[np.bool_], cv: object = splits) -> float:
        scores = cross_val_score(svm, inputs[:, genome], labels, cv=cv, scoring="balanced_accuracy")
        return float(scores.mean())

    kept = GeneticSelector(cv=splits).fit(inputs, labels).support_
    print(f"\n{recipe}, {kept.sum()} of {len(kept)} features; balanced accuracy inside the search")
    for name, cv in (("new people", splits), ("shuffled windows", KFold(4, shuffle=True, random_state=0))):
        exact, bounded = (accuracy(svm, kept, cv) for svm in (full, BoundedSvm()))
        print(f"  {name}: full SVM {exact:.3f}, size-bounded {bounded:.3f}")
    genomes = np.random.default_rng(0).random((_N_GENOMES, len(kept))) < 0.5
    quick = QuickSvmFitness("rbf", inputs, labels, splits, 0)
    started_s = time.process_time()
    true = [accuracy(full, genome) for genome in genomes]
    ratio = 1000 * (time.process_time() - started_s) / _N_GENOMES / least_ms(partial(quick, genomes[0]))[0]
    agreement = spearmanr(true, [quick(genome) for genome in genomes]).statistic
    print(f"  full SVM on {_N_GENOMES} random genomes: mean {np.mean(true):.3f}, best {max(true):.3f}")
    print(f"  quick fitness: {ratio:.0f} times faster, rank correlation with the full SVM {agreement:.2f}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("manifest", type=Path, nargs="?")
    parser.add_argument("--recipe", default="hosseini2015")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", RuntimeWarning)
    speeds()
    if arguments.manifest:
        shortcuts(arguments.manifest, arguments.recipe)

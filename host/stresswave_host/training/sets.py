"""Several manifests as one corpus, in which each person still belongs to their data set."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from stresswave.channels import site_key
from stresswave.errors import InputError
from stresswave.recordings import read
from stresswave_host.datasets.leaks import without_repeats
from stresswave_host.datasets.manifest import Segment
from stresswave_host.training.corpus import Corpus, extraction_for, load_corpus, usual_channels
from stresswave_host.training.recipes import Recipe


def set_names(manifests: Sequence[Path]) -> list[str]:
    """The shortest names that tell the manifests apart: their folders, their files or their whole paths."""
    paths = [path.resolve() for path in manifests]
    for names in ([p.parent.name for p in paths], [p.stem for p in paths], [str(p) for p in paths]):
        if len(set(names)) == len(names):
            return names
    raise InputError("A manifest is given twice. Give each one once.")


def joined(sets: Mapping[str, Sequence[Segment]]) -> list[Segment]:
    """All the segments, with people named like `eegmat/00`, since two sets may use one name."""
    segments = [replace(each, subject=f"{name}/{each.subject}") for name, own in sets.items() for each in own]
    return without_repeats(segments, f"The manifests of {', '.join(sets)}")


def corpus_of_sets(
    sets: Mapping[str, Sequence[Segment]],
    recipe: Recipe,
    *,
    channels: Sequence[str] | None = None,
    sfreq: float | None = None,
    unit: str | None = None,
    heart: str | None = None,
) -> Corpus:
    """With no `channels`, it has the recipe's own if every set has them, or else all that they share."""
    segments = joined(sets)
    channels = channels or usual_channels(_shared_channels(sets, sfreq, unit), recipe)
    extraction = extraction_for(segments, recipe, channels=channels, sfreq=sfreq, unit=unit)
    corpus = load_corpus(segments, replace(extraction, drift=True, heart=heart))
    set_of = {f"{name}/{each.subject}": name for name, own in sets.items() for each in own}
    return replace(corpus, sets=tuple(set_of[subject] for subject in corpus.subjects))


def _shared_channels(
    sets: Mapping[str, Sequence[Segment]], sfreq: float | None, unit: str | None
) -> list[str]:
    first, *others = (read(own[0].path, sfreq=sfreq, unit=unit, warn=False).channels for own in sets.values())
    shared = [name for name in first if all(site_key(name) in map(site_key, other) for other in others)]
    if not shared:
        raise InputError(f"The sets {', '.join(sets)} have no channel in common. Leave one of them out.")
    return shared

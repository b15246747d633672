"""Manifests of eegmat's people, and their features, worked out once in a process."""

from functools import cache

from rigs import needs
from stresswave_host.datasets import eegmat
from stresswave_host.datasets.manifest import write_manifest
from stresswave_host.training.corpus import corpus_for
from stresswave_host.training.recipes import get_recipe

FOUR_PEOPLE = ("00", "01", "03", "04")


def segments(people=FOUR_PEOPLE):
    return [
        each for each in eegmat.segments(needs.data("eegmat")) if people is None or each.subject in people
    ]


def manifest(folder, people=FOUR_PEOPLE):
    write_manifest(folder / "manifest.csv", segments(people))
    return folder / "manifest.csv"


@cache
def corpus(people=FOUR_PEOPLE):
    return corpus_for(segments(people), get_recipe("default"))

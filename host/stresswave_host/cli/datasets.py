"""`stresswave datasets`."""

import argparse
import logging
import shlex
from collections.abc import Sequence
from pathlib import Path

from stresswave.argument_types import number
from stresswave.errors import InputError
from stresswave_host.datasets import eegmat
from stresswave_host.datasets.manifest import Segment, read_manifest, write_manifest

_log = logging.getLogger(__name__)

# Each has SUMMARY, URL, CREDIT, `fetch(folder, url, n_people)` and `segments(folder)`.
_DATASETS = {"eegmat": eegmat}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("action", nargs="?", choices=("list", "fetch"), default="list")
    add("name", nargs="?", choices=list(_DATASETS), help="the data set to fetch")
    add("--out", type=Path, metavar="DIR", help="the folder to fill (default: the data set's name)")
    add("--people", type=number(1, 10_000), metavar="N", help="fetch only the first N people")
    add("--url", help="a mirror's folder (default: the publisher's)")


def run(args: argparse.Namespace) -> int:
    if args.action == "list":
        for name, dataset in _DATASETS.items():
            print(f"{name}: {dataset.SUMMARY}\n  {dataset.CREDIT}\n  stresswave datasets fetch {name}")
        return 0
    if args.name is None:
        raise InputError(f"Say which data set to fetch: {', '.join(_DATASETS)}.")
    dataset, folder = _DATASETS[args.name], args.out or Path(args.name)
    dataset.fetch(folder, args.url or dataset.URL, args.people and int(args.people))
    segments, manifest = dataset.segments(folder), folder / "manifest.csv"
    if _is_edited(manifest, segments):
        manifest = folder / "manifest-fetched.csv"
        _log.warning("manifest.csv has been edited, so it is left as it is.")
    write_manifest(manifest, segments)
    n_people = len({segment.subject for segment in segments})
    print(
        f"{len(segments)} recordings of {n_people} {'person' if n_people == 1 else 'people'} are in {folder}."
    )
    print(f"Credit: {dataset.CREDIT}.")
    print(f"Next: stresswave evaluate {shlex.quote(str(manifest))} --protocol baseline")
    return 0


def _is_edited(manifest: Path, segments: Sequence[Segment]) -> bool:
    """Whether it is anything but what an earlier fetch of as many people, or fewer, wrote."""
    try:
        listed = read_manifest(manifest) if manifest.exists() else []
    except InputError:
        return True
    return listed != list(segments[: len(listed)])

"""`stresswave datasets`."""

import argparse
import logging
import os
import shlex
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from stresswave.errors import InputError
from stresswave_host.datasets import eegmat
from stresswave_host.datasets.label_map import LabelMap
from stresswave_host.datasets.manifest import Segment, read_manifest, write_manifest
from stresswave_host.datasets.segment import LABELS

_log = logging.getLogger(__name__)

# Each has SUMMARY, URL, CREDIT, `fetch(folder, url, n_people)` and `segments(folder)`.
_DATASETS = {"eegmat": eegmat}
_IMPORTS = {
    "sam40": "SAM 40, once downloaded: 40 people at rest and in three tasks; 32 channels at 128 Hz",
    "bids": "any EEG data set in BIDS, labelled by its tasks or events with --label-map",
}


def run(args: argparse.Namespace) -> int:
    if args.action == "list":
        for name, dataset in _DATASETS.items():
            print(f"{name}: {dataset.SUMMARY}\n  {dataset.CREDIT}\n  stresswave datasets fetch {name}")
        for name, summary in _IMPORTS.items():
            print(f"{name}: {summary}\n  stresswave datasets import {name} FOLDER")
    elif args.action == "fetch":
        _fetch(args)
    else:
        _import(args)
    return 0


def _fetch(args: argparse.Namespace) -> None:
    if args.name in _IMPORTS:
        raise InputError(
            f"That cannot be fetched. Download it, and run `stresswave datasets import {args.name}`."
        )
    if args.name is None:
        raise InputError(f"Say which data set to fetch: {', '.join(_DATASETS)}.")
    if args.folder:
        raise InputError("Give the folder to fill with --out.")
    dataset, folder = _DATASETS[args.name], args.out or Path(args.name)
    dataset.fetch(folder, args.url or dataset.URL, args.people and int(args.people))
    segments, manifest = dataset.segments(folder), folder / "manifest.csv"
    if _is_edited(manifest, segments):
        manifest = folder / "manifest-fetched.csv"
        _log.warning("manifest.csv has been edited, so it is left as it is.")
    write_manifest(manifest, segments)
    print(f"{len(segments)} recordings of {_people(segments)} are in {folder}.")
    print(f"Credit: {dataset.CREDIT}.")
    print(_next_step(manifest))


def _import(args: argparse.Namespace) -> None:
    if args.name not in _IMPORTS or args.folder is None:
        raise InputError(f"Say what to import, and from where: datasets import {'|'.join(_IMPORTS)} FOLDER.")
    if not args.folder.is_dir():
        raise InputError(f"{args.folder} is not a folder. Check the path, and unpack any archive first.")
    out, labels, credit = args.out or args.folder, LabelMap(args.label_map), None
    manifest = out if out.suffix.lower() == ".csv" else out / "manifest.csv"
    if not os.access(next(each for each in manifest.absolute().parents if each.exists()), os.W_OK):
        raise InputError(f"{manifest.parent} cannot be written to. Choose another folder with --out.")
    if args.name == "bids":
        from stresswave_host.datasets import bids

        segments = bids.import_folder(args.folder, labels, args.events_column)
    else:
        from stresswave_host.datasets import sam40

        segments, credit = sam40.import_folder(args.folder, manifest.parent, labels), sam40.CREDIT
    if not args.overwrite and _is_edited(manifest, segments):
        if manifest == out:
            raise InputError(
                f"{manifest} exists, and lists something else. Choose another name, or add --overwrite."
            )
        manifest = out / "manifest-imported.csv"
        _log.warning("manifest.csv lists something else, so it is left as it is. --overwrite replaces it.")
    manifest.parent.mkdir(parents=True, exist_ok=True)
    write_manifest(manifest, segments)
    counts = {label: sum(segment.label == label for segment in segments) for label in LABELS}
    print(f"Wrote {manifest}: {_people(segments)}; lines: calm {counts['calm']}, stress {counts['stress']}.")
    if credit:
        print(f"Credit: {credit}.")
    if absent := [label for label, count in counts.items() if not count]:
        _log.warning("Nothing is labelled %s, and training needs both labels. See --label-map.", absent[0])
    else:
        print(
            _next_step(manifest, "new" if len({segment.subject for segment in segments}) > 2 else "personal")
        )


def _people(segments: Sequence[Segment]) -> str:
    n_people = len({segment.subject for segment in segments})
    return f"{n_people} {'person' if n_people == 1 else 'people'}"


def _next_step(manifest: Path, protocol: str = "baseline") -> str:
    return f"Next: stresswave evaluate {shlex.quote(str(manifest))} --protocol {protocol}"


def _is_edited(manifest: Path, segments: Sequence[Segment]) -> bool:
    """Whether it is anything but what an earlier run wrote, for as many people or fewer."""
    try:
        listed = read_manifest(manifest) if manifest.exists() else []
    except InputError:
        return True

    def plain(some: Sequence[Segment]) -> list[Segment]:
        return [replace(each, path=each.path.resolve(), line=0) for each in some]

    return plain(listed) != plain(segments[: len(listed)])

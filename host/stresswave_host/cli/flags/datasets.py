"""The flags of `stresswave datasets`."""

import argparse
from pathlib import Path

from stresswave.flags.types import number

NAMES = ("eegmat", "sam40", "bids")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("action", nargs="?", choices=("list", "fetch", "import"), default="list")
    add("name", nargs="?", choices=NAMES, help="what to fetch or import")
    add("folder", nargs="?", type=Path, metavar="FOLDER", help="the folder to import")
    add(
        "--out",
        type=Path,
        metavar="DIR",
        help="the folder to fill (default: the data set's name); for import, that of the manifest, or a .csv "
        "file (default: FOLDER)",
    )
    add("--people", type=number(1, 10_000), metavar="N", help="fetch only the first N people")
    add("--url", help="a mirror's folder (default: the publisher's)")
    add(
        "--label-map", metavar="OWN=calm,..", help="what tasks or events mean, such as rest=calm,maths=stress"
    )
    add(
        "--events-column",
        metavar="NAME",
        help="the column that names BIDS events (default: trial_type, value)",
    )
    add("--overwrite", action="store_true", help="let import replace a manifest that differs")

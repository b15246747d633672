"""The flags of `stresswave join`."""

import argparse
from pathlib import Path


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("file", nargs="?", metavar="FILE.join", type=Path, help="what `stresswave broker invite` wrote")
    add("--offline", action="store_true", help="save the connection without trying it")
    add("--forget", action="store_true", help="delete the connections that are saved on this computer")

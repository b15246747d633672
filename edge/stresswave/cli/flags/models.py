"""The flags of `stresswave models`."""

import argparse


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model", nargs="?", metavar="MODEL", help="a .swm file, or a shipped model's name")
    parser.add_argument("--json", action="store_true", help="print JSON")

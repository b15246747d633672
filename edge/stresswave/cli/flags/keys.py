"""The flags of `stresswave keys`."""

import argparse
from pathlib import Path


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--dir", metavar="DIR", type=Path, help="the folder of keys (default: ~/.config/stresswave/keys)"
    )
    action = parser.add_mutually_exclusive_group()
    action.add_argument(
        "--trust", metavar="FILE.pub", type=Path, help="on a device: take orders from this key"
    )
    action.add_argument("--revoke", metavar="ID", help="on a device: stop taking orders from this key")
    action.add_argument("--list", action="store_true", help="list the trusted keys")

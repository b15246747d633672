"""The command line of a benchmark that has several parts, each run on the folder of real recordings."""

import argparse
from collections.abc import Callable, Mapping
from pathlib import Path


def run_parts(parts: Mapping[str, Callable[[Path], object]], description: str | None) -> None:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"of {', '.join(parts)} (default: all)")
    parser.add_argument("--data", type=Path, default=Path(__file__).resolve().parents[2] / "shared" / "data")
    args = parser.parse_args()
    if not set(args.parts) <= set(parts):
        parser.error(f"the parts are {', '.join(parts)}")
    if not args.data.is_dir():
        parser.error(f"there is no folder {args.data}; give --data")
    for name in args.parts or parts:
        parts[name](args.data)
        print()

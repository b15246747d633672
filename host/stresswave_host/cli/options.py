"""Reading the manifest that the flags describe."""

import argparse
from typing import Any

from stresswave_host.datasets.manifest import Segment, read_manifest


def manifest_segments(args: argparse.Namespace) -> list[Segment]:
    return read_manifest(args.manifest, label_map=args.label_map, stream=args.stream)


def read_options(args: argparse.Namespace) -> dict[str, Any]:
    return {"channels": args.channels, "sfreq": args.sfreq, "unit": args.unit}

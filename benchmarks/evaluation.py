"""How long `evaluate --protocol baseline` takes, at 1× and 10×: python benchmarks/evaluation.py MANIFEST."""

import argparse
import resource
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

from stresswave_host.datasets.manifest import Segment, read_manifest, write_manifest


def as_another_person(segment: Segment, copy: int, folder: Path) -> Segment:
    """A copy with another patient field, since a manifest refuses one recording under two people."""
    data = bytearray(segment.path.read_bytes())
    data[8:9] = b"%d" % copy
    path = folder / f"{copy}-{segment.path.name}"
    path.write_bytes(data)
    return replace(segment, path=path, subject=f"{copy}-{segment.subject}")


def measure(manifest: Path) -> tuple[float, float]:
    """Seconds by the clock, and of CPU."""
    start, before = time.monotonic(), sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    command = [sys.executable, "-m", "stresswave", "evaluate", str(manifest), "--protocol", "baseline"]
    subprocess.run(command, stdout=subprocess.DEVNULL, check=True)
    return time.monotonic() - start, sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("manifest", type=Path, help="eegmat's manifest.csv")
    manifest = parser.parse_args().manifest
    with tempfile.TemporaryDirectory() as folder:
        copies = [
            as_another_person(each, n, Path(folder)) for n in range(10) for each in read_manifest(manifest)
        ]
        write_manifest(Path(folder, "manifest.csv"), copies)
        once, tenfold = measure(manifest), measure(Path(folder, "manifest.csv"))
    for name, (clock_s, cpu_s) in (("1×", once), ("10×", tenfold)):
        print(f"{name:>4}{clock_s:7.1f} s{cpu_s:7.1f} s of CPU{cpu_s / once[1]:6.1f} ×")


if __name__ == "__main__":
    main()

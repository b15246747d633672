"""The CPU time of each command's `--help`, as a ratio to importing numpy in the same run."""

import os
import resource
import subprocess
import sys

from stresswave.cli.commands import COMMANDS

LIMIT = 2.5
_N_RUNS = 3


def _cpu_s(*arguments: str) -> float:
    """The least of a few runs, since the first may have to compile."""
    environment = {**os.environ, "OPENBLAS_NUM_THREADS": "1", "PYTHONDONTWRITEBYTECODE": ""}
    spent = []
    for _ in range(_N_RUNS):
        before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
        subprocess.run([sys.executable, *arguments], env=environment, stdout=subprocess.DEVNULL, check=True)
        spent.append(sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before)
    return float(min(spent))


def main() -> int:
    worst = 0.0
    for name in sys.argv[1:] or COMMANDS:
        numpy_s, help_s = _cpu_s("-c", "import numpy"), _cpu_s("-m", "stresswave", name, "--help")
        worst = max(worst, help_s / numpy_s)
        print(f"{name:<11}{1000 * help_s:6.0f} ms {help_s / numpy_s:5.2f}× numpy")
    return int(worst > LIMIT)


if __name__ == "__main__":
    sys.exit(main())

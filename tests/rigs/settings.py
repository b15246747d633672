"""Settings files, read as `run` reads them."""

import argparse

from stresswave.runtime.options import with_settings


def load_settings(path):
    """Every option of `run`, as `stresswave run --config PATH` would have it."""
    return with_settings(argparse.Namespace(config=path))

"""`stresswave reproduce`."""

import argparse
import json
import logging
import tempfile
from pathlib import Path

from stresswave.errors import InputError
from stresswave.files import write_atomically
from stresswave_host.cli.options import manifest_segments, read_options
from stresswave_host.reproduction.store import default_cache_dir

_log = logging.getLogger(__name__)


def run(args: argparse.Namespace) -> int:
    segments = manifest_segments(args)
    _check_writable(args.out)
    # These take seconds to import, which a mistyped path should not wait for.
    from stresswave_host.reproduction import tables
    from stresswave_host.reproduction.comparison import compare
    from stresswave_host.reproduction.report import QUICK_NOTE, SUMMARY_NOTE, report_page

    cache_dir = args.cache_dir or default_cache_dir()
    try:
        comparison = compare(segments, read_options(args), cache_dir, quick=args.quick, fresh=args.fresh)
    except KeyboardInterrupt:
        _log.warning(
            "The finished work is kept. To carry on, run the command again%s.",
            " without --fresh" * args.fresh,
        )
        raise
    write_atomically(args.out, report_page(comparison, args.manifest.name).encode())
    if args.json:
        print(json.dumps(comparison.as_json()))
    else:
        notes = [SUMMARY_NOTE, *tables.refusals(comparison.results), *[QUICK_NOTE] * args.quick]
        parts = [tables.summary(comparison.results), tables.claims(comparison.findings)]
        print(tables.as_text(parts[0]), "\n".join(notes), tables.as_text(parts[1]), sep="\n\n", flush=True)
    _log.info("Wrote %s", args.out)
    return 0


def _check_writable(out: Path) -> None:
    """Before the long work, not after it."""
    if out.is_dir() or (out.exists() and out.suffix.lower() not in (".html", ".htm")):
        raise InputError(f"--out {out} exists and is not a page. Give a file name that ends in .html.")
    try:
        out.parent.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=out.parent).close()
    except OSError as error:
        raise InputError(f"Cannot write --out {out}: {error.strerror}. Choose another place.") from None

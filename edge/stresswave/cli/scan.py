"""`stresswave scan`: what is plugged in or in range, each with its --source or --heart."""

import argparse
import json
import logging
import shlex
from dataclasses import asdict

from stresswave.mqtt.payloads import printable
from stresswave.sources.scanning import scan

_log = logging.getLogger(__name__)


def run(args: argparse.Namespace) -> int:
    if args.seconds:
        _log.info("Listening for Bluetooth amplifiers and heart-rate straps for %g s.", args.seconds)
    seen = scan(args.seconds, lsl=args.lsl)
    if seen.bluetooth_problem:
        _log.warning("%s", seen.bluetooth_problem)
    if args.json:
        lists = {"found": list(map(asdict, seen.amplifiers)), "straps": list(map(asdict, seen.straps))}
        print(json.dumps({"schema": 1, **lists, "bluetooth_problem": seen.bluetooth_problem}))
        return 0
    lines = [
        (printable(f"{flag} {shlex.quote(each.source)}"), printable(each.description))
        for flag, found in (("--source", seen.amplifiers), ("--heart", seen.straps))
        for each in found
    ]
    for option, description in lines:
        print(f"{option:<{max(len(other) for other, _ in lines)}}  # {description}")
    if not seen.amplifiers:
        what = "No amplifier" if lines else "Nothing"
        print(f"{what} found. Plug the dongle in or switch the headset on, or try: --source simulated")
    return 0

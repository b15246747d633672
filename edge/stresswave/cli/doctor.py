"""`stresswave doctor`: the usual set-up faults, each with its fix."""

import argparse
import json
import logging
from dataclasses import asdict

from rich.console import Console
from rich.text import Text

from stresswave.diagnosis.examination import examine
from stresswave.errors import StresswaveError
from stresswave.mqtt.payloads import printable
from stresswave.runtime.options import with_settings

_STYLES = {"ok": "green", "skipped": "dim", "warning": "yellow", "failed": "bold red"}


def run(args: argparse.Namespace) -> int:
    args = with_settings(args)
    if not args.verbose:
        logging.getLogger("stresswave").setLevel(logging.ERROR)  # The findings say it all.
    console, findings = Console(highlight=False, soft_wrap=True), []
    for finding in examine(args):
        findings.append(finding)
        if not args.json:
            outcome = (f"{finding.outcome:<9}", _STYLES[finding.outcome])
            console.print(Text.assemble(outcome, f"{finding.check:<11}", printable(finding.message)))
    failed = [finding.check for finding in findings if finding.outcome == "failed"]
    if args.json:
        print(json.dumps({"schema": 1, "ok": not failed, "findings": list(map(asdict, findings))}))
    if failed:
        raise StresswaveError(f"Failed: {', '.join(failed)}. Each line of the report gives the fix.")
    return 0

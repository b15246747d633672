"""Prints the verdicts of `deploy` and `rollback`, and turns them into an exit code."""

import json
from collections.abc import Collection, Sequence
from dataclasses import asdict

from stresswave.errors import StresswaveError
from stresswave_host.deployment.rollout import Verdict


def report(verdicts: Sequence[Verdict], *, good: Collection[str], as_json: bool) -> int:
    """Raises StresswaveError, with the first cause, unless every status is among `good`."""
    if as_json:
        print(json.dumps([asdict(verdict) for verdict in verdicts]), flush=True)
    failed = [verdict for verdict in verdicts if verdict.status not in good]
    if len(verdicts) == 1 and failed:
        raise StresswaveError(_line(failed[0]))
    if not as_json:
        print("\n".join(map(_line, verdicts)), flush=True)
    if failed:
        raise StresswaveError(f"{len(failed)} of {len(verdicts)} devices did not confirm. {_line(failed[0])}")
    return 0


def _line(verdict: Verdict) -> str:
    reason = f" ({verdict.reason})" if verdict.reason else ""
    return f"{verdict.device}: {verdict.status.replace('_', ' ')}{reason}. {verdict.message}"

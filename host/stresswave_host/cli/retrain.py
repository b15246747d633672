"""`stresswave retrain`."""

import argparse
import json
import logging
from dataclasses import asdict

from stresswave.errors import InputError, StresswaveError
from stresswave.files import write_atomically
from stresswave.model import load_model
from stresswave.mqtt.topics import check_device_id
from stresswave_host.deployment.report import report
from stresswave_host.deployment.rollout import DEPLOYED
from stresswave_host.sittings import options
from stresswave_host.sittings.comparison import BETTER, PERSONAL, Comparison
from stresswave_host.sittings.retraining import retrain
from stresswave_host.sittings.wearers import Wearer

_log = logging.getLogger(__name__)


def run(args: argparse.Namespace) -> int:
    if args.deploy and args.mqtt is None:
        raise InputError("--deploy needs the broker. Add --mqtt URL.")
    wearer, verdicts = Wearer(args.data_dir, args.wearer), []
    with options.optional_fleet(args) as fleet:
        if args.deploy and fleet is None:
            raise StresswaveError("--deploy needs the broker. Run `stresswave start`, or add --mqtt URL.")
        comparison = retrain(
            wearer,
            fleet,
            device=args.device_id and check_device_id(args.device_id),
            current=load_model(args.current) if args.current else None,
            recipe=args.recipe,
            on_progress=_StepLog(),
        )
        path = wearer.model_path(comparison.new_model)
        data = path.read_bytes()
        if args.out:
            write_atomically(path := args.out, data)
        if not args.json:
            print("\n".join([*_lines(comparison), f"The new model is {path}"]), flush=True)
        if fleet and (args.deploy == "always" or (args.deploy and comparison.verdict == BETTER)):
            verdicts = fleet.deploy(data, [comparison.device], wearer=wearer.name)
        elif args.deploy:
            _log.info("It is not deployed. `--deploy always` sends it all the same.")
    if args.json:
        deployment = asdict(verdicts[0]) if verdicts else None
        print(json.dumps({**comparison.as_dict(), "path": str(path), "deployment": deployment}), flush=True)
    if verdicts and (not args.json or verdicts[0].status != DEPLOYED):
        return report(verdicts, good=(DEPLOYED,), as_json=False)
    return 0


class _StepLog:
    def __init__(self) -> None:
        self._last = ""

    def __call__(self, step: str, _share: float) -> None:
        if step != self._last:
            self._last = step
            _log.info("%s.", step)


def _lines(comparison: Comparison) -> list[str]:
    rows = [(each.name, each.current, each.new) for each in comparison.rounds]
    named = filter(None, (comparison.current_name, comparison.current_date, comparison.current_model))
    return [
        f"Current model: {', '.join(named) or 'none, so its column is that of guessing'}",
        f"New model: {PERSONAL}, {comparison.made[:10]}, {comparison.new_model}",
        "Balanced accuracy, single window / smoothed",
        f"{'Held out':<28}{'current':<20}new",
        *(
            f"{name:<28}{f'{old.single:.2f} / {old.smoothed:.2f}':<20}{new.single:.2f} / {new.smoothed:.2f}"
            for name, old, new in [*rows, ("Mean", comparison.current, comparison.new)]
        ),
        "",
        comparison.sentence(),
        *comparison.cautions,
    ]

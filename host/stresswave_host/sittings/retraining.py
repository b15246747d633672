"""From a wearer's sittings to a new model and its comparison with the current one."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from statistics import fmean

from stresswave.control.orders import Refusal
from stresswave.errors import InputError, StresswaveError
from stresswave.files import write_atomically
from stresswave.model import Model, model_from_bytes, shipped_model
from stresswave.model.card import model_date, model_name
from stresswave.recordings import read
from stresswave_host.deployment import Fleet
from stresswave_host.sittings.collecting import collect
from stresswave_host.sittings.comparison import Comparison, RoundResult
from stresswave_host.sittings.holdout import make_rounds
from stresswave_host.sittings.journal import Journal
from stresswave_host.sittings.manifests import Stretch, stretches, write_tables
from stresswave_host.sittings.personal import Trainer
from stresswave_host.sittings.plan import CALM, STRESS
from stresswave_host.sittings.wearers import Wearer, recorded_wearers

Progress = Callable[[str, float], None]
"""Takes what is being done, and the share of the whole that is done."""

_FETCH_SHARE = 0.1


def retrain(
    wearer: Wearer,
    fleet: Fleet | None,
    *,
    device: str | None = None,
    current: Model | None = None,
    recipe: str | None = None,
    on_progress: Progress = lambda *_: None,
) -> Comparison:
    """The model is saved at `wearer.model_path(comparison.new_model)`, and is not deployed.

    It is compared with `current`, or else with what `device` runs, by default the latest sitting's device.
    With no `fleet`, only what has been fetched is used.
    """
    with wearer.claimed():
        cautions = list(_fetch_pending(wearer, fleet, on_progress))
        journals = _alike(wearer, cautions)
        write_tables(wearer.folder, wearer, journals)
        found, latest = list(stretches(wearer, journals)), journals[-1]
        trainer, device = Trainer(latest.channels, recipe), device or latest.device
        current, origin = (current, "file") if current else _running_model(fleet, device, latest, cautions)
        seen = current and current.card.get("sittings")
        kind, rounds = make_rounds(found, seen if isinstance(seen, list) else ())

        results: list[RoundResult] = []
        step = (1 - _FETCH_SHARE) / (len(rounds) + 2)
        for index, held_out in enumerate(rounds):
            on_progress(
                f"Testing on what was held out, {index + 1} of {len(rounds)}", _FETCH_SHARE + index * step
            )
            try:
                results.append(trainer.play(held_out, current))
            except InputError as error:
                if not results and held_out is rounds[-1]:
                    raise InputError(f"The two models cannot be scored on these sittings. {error}") from None
                cautions.append(f"{held_out.name}: not scored, for lack of clean signal.")
        on_progress("Training on everything", 1 - 2 * step)
        model = trainer.train(found)
        write_atomically(wearer.model_path(model.id), model.data)
        comparison = Comparison(
            wearer=wearer.name,
            device=device,
            made=datetime.now().astimezone().isoformat(timespec="seconds"),
            current_model=current.id if current else None,
            current_origin=origin,
            new_model=model.id,
            held_out=kind,
            sittings=[journal.id for journal in journals],
            rounds=results,
            cautions=[*_cautions(found, kind), *cautions],
            current_name=model_name(current) if current else None,
            current_date=model_date(current) if current else None,
        )
        comparison.save(wearer)
    return comparison


def _fetch_pending(wearer: Wearer, fleet: Fleet | None, on_progress: Progress) -> Iterator[str]:
    """Yields a line for each sitting that stays on its device."""
    for journal in wearer.journals(lambda _: None):
        if journal.spans is None:
            left_out = f"The sitting of {journal.day} is still on {journal.device}, and is left out."
            if fleet is None:
                yield f"{left_out} Give --mqtt to fetch it."
                continue
            try:
                device = fleet.device(journal.device)
                collect(wearer, journal, device, lambda share: on_progress("Fetching", share * _FETCH_SHARE))
            except StresswaveError as error:
                yield f"{left_out} {error}"


def _alike(wearer: Wearer, cautions: list[str]) -> list[Journal]:
    """The sittings with the latest one's electrodes. A simulated signal is never mixed with a real one."""
    readable = (_readable(wearer, journal, cautions) for journal in wearer.journals(cautions.append))
    journals = [journal for journal in readable if journal.spans]
    if not journals:
        others = [
            name
            for name in recorded_wearers(wearer.data_dir)
            if Wearer(wearer.data_dir, name).folder != wearer.folder
        ]
        fix = "Record one with `stresswave sitting` or the dashboard." + (
            f" There are sittings of: {', '.join(others)[:200]}." if others else ""
        )
        raise InputError(f"{wearer.name} has no sitting to train on. {cautions[0] if cautions else fix}")
    kinds = [(set(journal.channels), journal.simulated) for journal in journals]
    alike = [journal for journal, kind in zip(journals, kinds, strict=True) if kind == kinds[-1]]
    if n_other := len(journals) - len(alike):
        cautions.append(
            f"Sittings left out for having other electrodes or another kind of signal: {n_other}."
        )
    return alike


def _readable(wearer: Wearer, journal: Journal, cautions: list[str]) -> Journal:
    """`journal` without the spans whose recording has since been lost, damaged or cut."""
    lengths_s = {}
    for name in {span.file for span in journal.spans or []}:
        with suppress(InputError, OSError):
            lengths_s[name] = read(wearer.sitting_folder(journal.id) / name).duration_s
    spans = [span for span in journal.spans or [] if span.end_s <= lengths_s.get(span.file, -1) + 0.01]
    if n_lost := len(journal.spans or []) - len(spans):
        cautions.append(
            f"Blocks left out because a recording in {wearer.sitting_folder(journal.id)} is damaged or "
            f"missing: {n_lost}. `stresswave command fetch-recording` may copy it again."
        )
    return replace(journal, spans=spans)


def _running_model(
    fleet: Fleet | None, device: str, latest: Journal, cautions: list[str]
) -> tuple[Model | None, str]:
    why = "Give --mqtt, or --current FILE."
    if fleet is not None:
        try:
            return model_from_bytes(fleet.device(device).fetch_model()), "device"
        except StresswaveError as error:
            if isinstance(error, Refusal) and error.reason == "no_model":
                return None, "none"
            why = str(error)
    try:
        shipped = shipped_model(latest.channels)
    except InputError:
        cautions.append(f"No shipped model fits these electrodes, and {device} could not be asked. {why}")
        return None, "none"
    cautions.append(f"The shipped model stands in for the one on {device}, which could not be asked. {why}")
    return shipped, "shipped"


def _cautions(found: Sequence[Stretch], kind: str) -> Iterator[str]:
    if found[-1].journal.simulated:
        yield "The signal is simulated, so these figures say nothing about real people."
    if any(read(path, warn=False).heart for path in {each.segment.path for each in found}):
        yield "The heart voted wherever it was recorded, so the figures are for a device run with --heart."
    if kind == "blocks":
        yield "All blocks are from one day, so expect less on another. Record on a second day to find out."
    for scale in ("stress", "arousal"):
        calm, stress = (
            [
                each.take.ratings[scale]
                for each in found
                if each.take.label == label and scale in each.take.ratings
            ]
            for label in (CALM, STRESS)
        )
        if calm and stress and fmean(stress) <= fmean(calm):
            yield (
                f"The stress blocks were rated no higher in {scale} than the calm ones ({fmean(stress):.1f} "
                f"against {fmean(calm):.1f}), so the model may detect the task rather than stress."
            )

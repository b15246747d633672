"""A labelling's summary in words, for the terminal and the page."""

from collections.abc import Mapping
from typing import Any

from stresswave_host.labelling.body_labels import PEOPLE
from stresswave_host.labelling.effect import CONDITIONS
from stresswave_host.labelling.stages import BODY, RATING, REVIEW

_STAGES = {
    RATING: ("1. Self-ratings", "rated", "none given"),
    REVIEW: ("2. Review", "chosen on the page", "no choices yet"),
    BODY: ("3. Body signals", "judged", "no trial could be judged"),
}


def summary_rows(summary: Mapping[str, Any]) -> list[tuple[str, str]]:
    n_trials, n_dropped, n_people = summary["n_trials"], summary["n_dropped"], summary["n_people"]
    signals = [f"{name.replace('_', ' ')} in {n:,}" for name, n in summary["signals"].items() if n]
    rows = [
        ("Trials", f"{n_trials:,}, of {n_people} {'person' if n_people == 1 else 'people'}"),
        ("Usable signals", ", ".join(signals) or "none"),
    ]
    for stage, (title, seen, unseen) in _STAGES.items():
        counts = summary["stages"][stage]
        rows.append(
            (title, f"{counts['seen']:,} {seen}, {counts['dropped']:,} dropped" if counts["seen"] else unseen)
        )
    if scores := summary["classifier"]:
        unseen = "people" if scores["held_out"] == PEOPLE else "blocks (optimistic: it saw the same people)"
        rows.append(("Body SVM", f"balanced accuracy {scores['balanced_accuracy']:.3f} on unseen {unseen}"))
    rows.append(("Kept", f"{n_trials - n_dropped:,}; {n_dropped / n_trials:.1%} dropped"))
    if effect := summary.get("effect"):
        rows.append(
            (
                "EEG accuracy",
                f"protocol {effect['protocol']}, recipe {effect['recipe']}, test labels as given",
            )
        )
        rows += [
            ("", f"{value:.3f} trained on {CONDITIONS[name]}")
            for name, value in effect["balanced_accuracy"].items()
        ]
        rows.append(("Cleaning", effect_text(effect)))
    return rows


def effect_text(effect: Mapping[str, Any]) -> str:
    if not effect["interval"]:
        return f"changes it by {effect['gain']:+.3f}, with too few people to tell from chance"
    low, high = effect["interval"]
    finding = "helps" if low > 0 else "harms" if high < 0 else "makes no clear difference"
    return f"{finding}: {effect['gain']:+.3f} (95 % over people: {low:+.3f} to {high:+.3f})"

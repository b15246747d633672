"""Which blocks or days are kept out of training, each in turn, to score a personal model fairly."""

from collections.abc import Collection, Hashable, Sequence
from dataclasses import dataclass

from stresswave.errors import InputError
from stresswave_host.sittings.manifests import Stretch
from stresswave_host.sittings.plan import CALM, REST, STRESS

MAX_ROUNDS = 8
"""Only the latest are scored, so that the time grows in step with the recordings, not with their square."""


@dataclass(frozen=True)
class Round:
    """A model is trained on `train` and scored on `test`. `context` is `test` with its baseline's rest."""

    name: str
    train: list[Stretch]
    test: list[Stretch]
    context: list[Stretch]


def make_rounds(found: Sequence[Stretch], seen: Collection[str] = ()) -> tuple[str, list[Round]]:
    """The kind of round, `day` or `blocks`, and the rounds.

    `seen` names the sittings that the current model was trained on. Scoring those would flatter it.
    """
    if found and all(each.journal.id in seen for each in found):
        raise InputError(
            "The device's model was trained on all of these sittings already. Record another one first."
        )
    by_day = _grouped(found, [each.journal.day for each in found])
    if sum(map(_has_both, by_day)) > 1:
        kind, groups = "day", by_day
    else:
        blocks = [each for each in found if each.take.label != REST]
        kind, groups = "blocks", _grouped(blocks, [(each.journal.id, _pair(each)) for each in blocks])
    rounds = []
    for group in groups:
        train = [each for each in found if each not in group]
        test = [each for each in group if each.take.label != REST and each.journal.id not in seen]
        if _has_both(test) and _has_both(train):
            sittings = {each.journal.id for each in test}
            rests = [each for each in found if each.take.label == REST and each.journal.id in sittings]
            context = [each for each in found if each in rests or each in test]
            rounds.append(Round(_name(kind, test[0], found), train, test, context))
    if not rounds:
        raise InputError(
            "There is too little to both train and score on: it takes two calm and two stress blocks, "
            "one pair of them new to the device's model. Record another sitting."
        )
    return kind, rounds[-MAX_ROUNDS:]


def _grouped(found: Sequence[Stretch], keys: Sequence[Hashable]) -> list[list[Stretch]]:
    groups: dict[Hashable, list[Stretch]] = {}
    for each, key in zip(found, keys, strict=True):
        groups.setdefault(key, []).append(each)
    return list(groups.values())


def _pair(stretch: Stretch) -> int:
    """Block 0 is the rest; 1 and 2 are the first pair."""
    return (stretch.take.block + 1) // 2


def _has_both(group: Sequence[Stretch]) -> bool:
    return {CALM, STRESS} <= {each.take.label for each in group}


def _name(kind: str, first: Stretch, found: Sequence[Stretch]) -> str:
    if kind == "day":
        return first.journal.day.isoformat()
    sittings = list(dict.fromkeys(each.journal.id for each in found))
    blocks = f"locks {2 * _pair(first)} and {2 * _pair(first) + 1}"
    return (
        f"B{blocks}" if len(sittings) == 1 else f"Sitting {sittings.index(first.journal.id) + 1}, b{blocks}"
    )

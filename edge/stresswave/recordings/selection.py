"""Which of a file's columns are the EEG, and what they are called."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from stresswave.channels import is_site, site_key, tidy_name
from stresswave.errors import InputError
from stresswave.recordings import kinds
from stresswave.recordings.contents import Contents, Stream
from stresswave.stream import MAX_CHANNELS


@dataclass(frozen=True)
class Selection:
    """The EEG is the columns `indices` of `stream`, under `names`."""

    stream: Stream
    indices: list[int]
    names: list[str]


def select_eeg(contents: Contents, wanted: Sequence[str] | None, where: str) -> Selection | None:
    """The EEG, or None if there is none. `wanted` picks among named channels, and names unnamed inputs."""
    found = _select(contents, wanted, where)
    if found is None:
        return None
    kept = [at for at, index in enumerate(found.indices) if not found.stream.columns[index].is_empty]
    if not kept:
        return None
    return Selection(found.stream, [found.indices[at] for at in kept], [found.names[at] for at in kept])


def _select(contents: Contents, wanted: Sequence[str] | None, where: str) -> Selection | None:
    offers = _offers(contents)
    if wanted is not None and (picked := _pick(contents.streams, wanted)):
        return picked
    if not offers:
        if wanted is not None:
            raise _not_found(contents, wanted, [], where)
        return None
    best = max(
        offers, key=lambda offer: (sum(map(is_site, offer.names)), len(offer.names), offer.stream.sfreq)
    )
    if wanted is not None:
        if best.stream.wired or not any(map(is_site, best.names)):
            return _name_inputs(best, wanted, where)
        raise _not_found(contents, wanted, offers, where)
    if len(best.names) > MAX_CHANNELS:
        raise InputError(
            f"{where} has {len(best.names)} EEG channels; the limit is {MAX_CHANNELS}. Pick with --channels."
        )
    _note_assumptions(contents, best, offers)
    return Selection(best.stream, best.indices, _distinct(best.names, contents))


def _offers(contents: Contents) -> list[Selection]:
    """Each stream's EEG. Vaguer names count only where there are no clearer ones."""
    columns = [column for stream in contents.streams for column in stream.columns]
    # E1 and E2 alone are a sleep study's eye leads. With E3 they are places on a cap.
    if any(column.name == "E3" for column in columns):
        for column in columns:
            if column.kind == kinds.NUMBERED and re.fullmatch(r"E\d+", column.name):
                column.kind = kinds.EEG
    if any(column.kind == kinds.EEG and is_site(column.name) for column in columns):
        accepted = {kinds.EEG}
    elif any(column.kind in (kinds.EEG, kinds.NUMBERED, *kinds.BODY_SIGNALS) for column in columns):
        accepted = {kinds.EEG, kinds.NUMBERED}
    else:
        accepted = {kinds.UNKNOWN}
    offers = []
    for stream in contents.streams:
        if indices := [index for index, column in enumerate(stream.columns) if column.kind in accepted]:
            names = [tidy_name(stream.columns[index].name) or f"Ch{index + 1}" for index in indices]
            offers.append(Selection(stream, indices, names))
    return offers


def _pick(streams: Sequence[Stream], wanted: Sequence[str]) -> Selection | None:
    for stream in streams:
        position: dict[str, int] = {}
        for index, column in enumerate(stream.columns):
            is_default = stream.wired and is_site(column.name)
            if column.kind in (kinds.EEG, kinds.NUMBERED, kinds.UNKNOWN) and not is_default:
                position.setdefault(site_key(column.name), index)
        if all(site_key(name) in position for name in wanted):
            indices = [position[site_key(name)] for name in wanted]
            return Selection(stream, indices, [tidy_name(stream.columns[index].name) for index in indices])
    return None


def _name_inputs(inputs: Selection, wanted: Sequence[str], where: str) -> Selection:
    if len(wanted) > len(inputs.indices):
        raise InputError(
            f"--channels has {len(wanted)} names, but {where} has {len(inputs.indices)} inputs. "
            "Give one name for each input, in order."
        )
    # An input that the user calls ECG or AUX holds a place in the list, and is not EEG.
    named = []
    for index, name in zip(inputs.indices, wanted, strict=False):
        column = inputs.stream.columns[index]
        column.name, column.kind = name, kinds.kind_of(name)
        if column.kind not in (kinds.OTHER, *kinds.BODY_SIGNALS):
            named.append((index, name))
    if not named:
        raise InputError(f"--channels names no EEG input of {where}. Give electrode sites, like Fp1,Fp2.")
    return Selection(inputs.stream, [index for index, _ in named], [name for _, name in named])


def _not_found(contents: Contents, wanted: Sequence[str], offers: list[Selection], where: str) -> InputError:
    available = [name for offer in offers for name in offer.names]
    missing = [name for name in wanted if site_key(name) not in map(site_key, available)]
    if not missing:
        return InputError(
            f"{where} holds {', '.join(wanted)} at different rates or in different streams. "
            "Pick channels that were sampled together; `stresswave inspect` lists them."
        )
    every_key = {site_key(column.name) for stream in contents.streams for column in stream.columns}
    fault = "has no EEG in" if all(site_key(name) in every_key for name in missing) else "has no channel"
    return InputError(
        f"{where} {fault} {', '.join(missing)}; its EEG channels are {', '.join(available) or 'none'}. "
        "Correct --channels."
    )


def _note_assumptions(contents: Contents, best: Selection, offers: list[Selection]) -> None:
    if not any(map(is_site, best.names)):
        contents.note("The EEG inputs are not named as electrode sites. Name them in order with --channels.")
    elif best.stream.wired:
        contents.note(
            f"The file does not name its inputs, so the board's usual wiring is assumed: "
            f"{', '.join(best.names)}. If yours differs, name them in order with --channels."
        )
    for other in offers:
        if other is not best:
            contents.note(
                f"{', '.join(other.names)} ({other.stream.sfreq:g} Hz) were sampled apart from the other EEG "
                "and are left out. Pick them with --channels."
            )


def _distinct(names: list[str], contents: Contents) -> list[str]:
    seen: Counter[str] = Counter()
    distinct = []
    for name in names:
        seen[site_key(name)] += 1
        count = seen[site_key(name)]
        distinct.append(name if count == 1 else f"{name} #{count}")
        if count == 2:
            contents.note(f"More than one channel is called {name}. The first keeps the name.")
    return distinct

"""Which of a file's columns are the EEG, and what they are called."""

import re
import shlex
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

from stresswave.channels import is_site, site_key, tidy_name
from stresswave.choices import MIN_SFREQ
from stresswave.errors import InputError
from stresswave.recordings import kinds
from stresswave.recordings.contents import Contents, Stream
from stresswave.recordings.plausibility import counts_or_switches
from stresswave.stream import MAX_CHANNELS


@dataclass(frozen=True)
class Selection:
    """The EEG is the columns `indices` of `stream`, under `names`.

    `inputs` are the columns that `--channels` names in order, or none if it picks by name.
    """

    stream: Stream
    indices: list[int]
    names: list[str]
    inputs: Sequence[int] = ()

    @property
    def n_sites(self) -> int:
        """A port that is called A1 is no site."""
        columns = (self.stream.columns[index] for index in self.indices)
        return sum(column.kind == kinds.EEG and is_site(column.name) for column in columns)


def select_eeg(contents: Contents, wanted: Sequence[str] | None, where: str) -> Selection | None:
    """The EEG, or None if there is none. `wanted` picks among named channels, and names unnamed inputs."""
    found = _select(contents, wanted, where)
    if found is None:
        return None
    kept = [at for at, index in enumerate(found.indices) if not found.stream.columns[index].is_empty]
    if not kept:
        return None
    return replace(found, indices=[found.indices[at] for at in kept], names=[found.names[at] for at in kept])


def _select(contents: Contents, wanted: Sequence[str] | None, where: str) -> Selection | None:
    offers = _offers(contents)
    if wanted is not None and (picked := _pick(contents.streams, wanted)):
        _warn_of_twins(contents, picked)
        return picked
    if not offers:
        if wanted is not None:
            raise _not_found(contents, wanted, [], where)
        return None
    best = max(offers, key=lambda offer: (offer.n_sites, len(offer.names), offer.stream.sfreq))
    if not best.n_sites and not best.stream.wired:
        best = _without_counters(best, wanted, contents, where)
    if wanted is not None:
        if best.stream.wired or not best.n_sites or _is_cap(best) or _renames_usual_sites(best, wanted):
            _warn_of_twins(contents, best)
            return _name_inputs(best, wanted, where)
        # The list that suits a live amplifier may also name its other inputs.
        sites = [name for name in wanted if not _is_passed_over(name)]
        if sites and (picked := _pick(contents.streams, sites)):
            _warn_of_twins(contents, picked)
            return picked
        raise _not_found(contents, sites or wanted, offers, where)
    if len(best.names) > MAX_CHANNELS:
        raise InputError(
            f"{where} has {len(best.names)} EEG channels; the limit is {MAX_CHANNELS}. Pick with --channels."
        )
    _note_assumptions(contents, best, offers)
    _warn_of_twins(contents, best)
    inputs = best.indices if best.stream.wired else ()
    return Selection(best.stream, best.indices, _distinct(best.names, contents), inputs)


def _is_passed_over(name: str) -> bool:
    return kinds.kind_of(name) in kinds.BODY_SIGNALS or name.lower().startswith(("aux", "unused"))


def _without_counters(
    offer: Selection, wanted: Sequence[str] | None, contents: Contents, where: str
) -> Selection:
    """Among columns whose names say nothing, the values must show which are counters or digital pins."""
    first = next((piece for piece in offer.stream.load(offer.indices) if piece.shape[1]), None)
    kept = [at for at in range(len(offer.indices)) if first is None or not counts_or_switches(first[at])]
    # A list that is too long for the rest, or that passes over a column itself, names every column.
    if len(kept) == len(offer.indices) or (
        wanted and (len(wanted) > len(kept) or not all(map(is_site, wanted)))
    ):
        return offer
    names = ", ".join(name for at, name in enumerate(offer.names) if at not in kept)
    if not kept:
        raise InputError(f"{where} has no EEG: {names} only count or switch. Export the raw signal.")
    contents.warn(f"The layout is not a known one. These only count or switch, and are left out: {names}.")
    return Selection(offer.stream, [offer.indices[at] for at in kept], [offer.names[at] for at in kept])


def _is_cap(offer: Selection) -> bool:
    """BioSemi numbers its inputs A1, A2, A3 and on. Some are spelt as sites are, and none is one."""
    return offer.names[:3] == ["A1", "A2", "A3"]


def _renames_usual_sites(offer: Selection, wanted: Sequence[str]) -> bool:
    """Sites that only come from knowing the device give way to a whole list, or to one of other sites."""
    is_assumed = all(offer.stream.columns[index].heading for index in offer.indices)
    shared = set(map(site_key, wanted)) & set(map(site_key, offer.names))
    return is_assumed and (len(wanted) == len(offer.names) or not shared)


def _names(stream: Stream) -> list[str]:
    return [site_key(column.heading or column.name) for column in stream.columns]


def _warn_of_twins(contents: Contents, chosen: Selection) -> None:
    twins = [each.number for each in contents.streams if _names(each) == _names(chosen.stream)]
    if len(twins) > 1 and None not in twins:
        choices = " or ".join(f"--stream {number}" for number in sorted(map(str, twins)))
        contents.warn(
            f"{len(twins)} streams have the same channels, perhaps of different people, and stream "
            f"{chosen.stream.number} is used. Choose with {choices}."
        )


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
            is_default = stream.wired and column.kind == kinds.EEG and is_site(column.name)
            if column.kind in (kinds.EEG, kinds.NUMBERED, kinds.UNKNOWN) and not is_default:
                position.setdefault(site_key(column.name), index)
                position.setdefault(site_key(column.heading or column.name), index)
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
        column.name, column.kind, column.heading = name, kinds.kind_of(name), ""
        if column.kind not in (kinds.OTHER, *kinds.BODY_SIGNALS):
            named.append((index, name))
    if not named:
        raise InputError(f"--channels names no EEG input of {where}. Give electrode sites, like Fp1,Fp2.")
    return Selection(
        inputs.stream, [index for index, _ in named], [name for _, name in named], inputs.indices
    )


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
    columns = [best.stream.columns[index] for index in best.indices]
    if columns[0].kind == kinds.UNKNOWN:
        contents.warn(
            f"The layout is not a known one, and no column is named as EEG, so {', '.join(best.names)[:200]} "
            "may be something else. If they are EEG, name their sites in order with --channels."
        )
    elif not best.n_sites:
        contents.note(
            "The EEG inputs are not named as electrode sites. Name them in order with --channels; AUX1, AUX2 "
            "and so on pass over an input."
        )
    elif columns[0].heading:
        contents.note(
            f"The file numbers its inputs. The device's usual sites are assumed: {', '.join(best.names)}."
        )
    elif best.stream.wired:
        contents.note(
            f"The file does not name its inputs, so the board's usual wiring is assumed: "
            f"{', '.join(best.names)}. If yours differs, name them in order with --channels."
        )
    for other in offers:
        if other.stream is not best.stream and _names(other.stream) != _names(best.stream):
            number = other.stream.number
            flag = (
                f"--channels {shlex.quote(','.join(other.names))}" if number is None else f"--stream {number}"
            )
            contents.note(
                f"{', '.join(other.names)} ({other.stream.sfreq:g} Hz) were sampled apart from the other EEG "
                f"and are left out.{f' Pick them with {flag}.' if other.stream.sfreq >= MIN_SFREQ else ''}"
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

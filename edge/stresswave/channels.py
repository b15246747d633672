"""Electrode names: one key for each site, however a file or a person spells it."""

import re
from collections.abc import Sequence

from stresswave.errors import InputError

_OLD_NAMES = {"t3": "t7", "t4": "t8", "t5": "p7", "t6": "p8"}
_SITE = re.compile(r"(fp|af|fc|ft|cp|tp|po|f|c|t|p|o|i|n)(z|10|[1-9])|[am][12]")
_PREFIX = re.compile(r"^(eeg|raw)[\s_:.-]*(?=[a-z])")
_REFERENCE = re.compile(r"\s*[-_:/]\s*(ref|le|re|avg|ave|av|ar|car|a1a2|a12|m1m2|[am][12])$")
_UNIT = re.compile(r"\s*[(\[][^)\]]*[)\]]$")


def _bare(name: str) -> str:
    text = _UNIT.sub("", name.strip().lower()).strip(". ")
    text = _PREFIX.sub("", text)
    site = _REFERENCE.sub("", text)
    # A2-A1 is the difference of the two references, not the site A2.
    return site if _SITE.fullmatch(site) and site[:2] not in ("a1", "a2", "m1", "m2") else text


def is_site(name: str) -> bool:
    """Whether `name` is a 10-20 or 10-10 electrode site, in any usual spelling."""
    return _SITE.fullmatch(_bare(name)) is not None


def site_key(name: str) -> str:
    """A key that is equal for `EEG Fp1-Ref`, `FP1` and `fp1.`, and for T3 and T7."""
    bare = _bare(name)
    return _OLD_NAMES.get(bare, bare)


def tidy_name(name: str) -> str:
    """The usual spelling of a site (`Fp1`, `AFz`, `T3`). Any other name is only trimmed."""
    if not is_site(name):
        return name.strip()
    return _bare(name).upper().replace("Z", "z").replace("FP", "Fp")


def parse_channels(text: str) -> tuple[str, ...]:
    """The names in a comma-separated list such as the value of `--channels`."""
    names = tuple(tidy_name(part) for part in re.split("[,;]", text.strip().rstrip(",;")))
    if not all(names):
        raise InputError(f"The channel list {text!r} has an empty name. Write it like Fp1,Fp2,T3,T4,Pz.")
    seen: dict[str, str] = {}
    for name in names:
        if (key := site_key(name)) in seen:
            raise InputError(f"The channel list names one site twice ({seen[key]}, {name}). Remove one.")
        seen[key] = name
    return names


def find_channels(wanted: Sequence[str], available: Sequence[str], *, where: str) -> list[int]:
    """The position in `available` of each wanted channel. `where` names their owner in the error."""
    keys = [site_key(name) for name in available]
    if missing := [name for name in wanted if site_key(name) not in keys]:
        raise InputError(
            f"{where} has no channel {', '.join(missing)}; it has {', '.join(available) or 'no EEG'}. "
            "Name the inputs with --channels, or use a model for the channels that are there."
        )
    return [keys.index(site_key(name)) for name in wanted]

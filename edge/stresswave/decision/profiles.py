"""Saved baselines. A profile holds the raw samples of the rest, so it suits any model and any release."""

import io
import json
import re
import zipfile
import zlib
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from stresswave.errors import InputError
from stresswave.files import write_atomically
from stresswave.heart.reports import MAX_BPM, MIN_BPM
from stresswave.signal.windowing import RawWindow, rate_ratio

FORMAT = 1
MAX_PROFILE_BYTES = 512 * 2**20

_NAME = re.compile(r"\w[\w .-]{0,47}")
_SUFFIX = ".profile"
_WINDOW_FIELDS = ("end", "n_unbroken", "n_bridged", "lead_off")
# A changed byte in a ZIP's directory can ask for a password, or for a seek before the start.
_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    EOFError,
    LookupError,
    TypeError,
    ValueError,
    RuntimeError,
    OSError,
)


class DamagedProfile(InputError):
    """The file is there, and no release could use it."""


@dataclass(frozen=True, eq=False)
class Profile:
    """The clean windows of a rest baseline, with every channel of the stream that they came from.

    `rates_bpm` has the heart rate in each of those windows that had one.
    """

    channels: tuple[str, ...]
    sfreq: float
    windows: tuple[RawWindow, ...]
    rates_bpm: tuple[float, ...] = ()


def profile_path(state_dir: Path, name: str) -> Path:
    if not _NAME.fullmatch(name):
        raise InputError(
            f"The profile name {name!r} cannot be used. Use up to 48 letters, digits, spaces and dashes."
        )
    return Path(state_dir) / "profiles" / f"{name}{_SUFFIX}"


def profile_names(state_dir: Path) -> list[str]:
    return sorted(path.stem for path in (Path(state_dir) / "profiles").glob(f"*{_SUFFIX}"))


def save_profile(state_dir: Path, name: str, profile: Profile) -> None:
    """Write the profile, replacing one of that name. It is raw EEG, so only the owner can read it."""
    index = {
        "format": FORMAT,
        "channels": profile.channels,
        "sfreq": profile.sfreq,
        "windows": [{field: getattr(raw, field) for field in _WINDOW_FIELDS} for raw in profile.windows],
        **({"rates_bpm": profile.rates_bpm} if profile.rates_bpm else {}),
    }
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        # A ZipInfo has a fixed date. A name alone takes the clock's, and ZIP has none before 1980.
        archive.writestr(zipfile.ZipInfo("profile.json"), json.dumps(index))
        archive.writestr(
            zipfile.ZipInfo("counts.i32"), np.array([raw.counts for raw in profile.windows], "<i4").tobytes()
        )
    write_atomically(profile_path(state_dir, name), buffer.getvalue(), private=True)


def load_profile(state_dir: Path, name: str) -> Profile | None:
    """The saved profile, or None if there is none of that name."""
    path = profile_path(state_dir, name)
    try:
        with zipfile.ZipFile(path) as archive:
            entries = archive.infolist()
            if sum(entry.file_size for entry in entries) > MAX_PROFILE_BYTES or any(
                entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for entry in entries
            ):
                raise zipfile.BadZipFile
            index = json.loads(archive.read("profile.json"))
            if index["format"] == FORMAT:
                channels, sfreq = tuple(map(str, index["channels"])), float(index["sfreq"])
                rate_ratio(sfreq)
                counts = np.frombuffer(archive.read("counts.i32"), "<i4").astype(np.int32)
                spans = counts.reshape(len(index["windows"]), len(channels), -1)
                windows = zip(spans, index["windows"], strict=True)
                raws = tuple(RawWindow(span, **fields) for span, fields in windows)
                return Profile(channels, sfreq, raws, tuple(map(_rate, index.get("rates_bpm", ()))))
    except (FileNotFoundError, NotADirectoryError):
        return None
    except PermissionError:
        raise InputError(f"The profile {path} may not be read. Check its owner and permissions.") from None
    except _DAMAGE:
        raise DamagedProfile(
            f"The profile {path} is damaged. Take it again with --retake-baseline."
        ) from None
    raise InputError(
        f"The profile {path} has format {index['format']}, from a later release. Upgrade Stresswave."
    )


def _rate(bpm: float) -> float:
    if not MIN_BPM - 1 < bpm < MAX_BPM + 1:
        raise ValueError
    return float(bpm)

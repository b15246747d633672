"""The wearer's baseline under a name: loaded at the start, and saved whenever a new one is complete."""

import logging
from pathlib import Path

from stresswave.decision import Profile
from stresswave.decision.profiles import load_profile, profile_path, save_profile
from stresswave.errors import InputError

_log = logging.getLogger(__name__)


class ProfileKeeper:
    """With no `name`, it keeps nothing."""

    def __init__(self, state_dir: Path, name: str | None, *, retake: bool, baseline_s: float) -> None:
        self._state_dir, self._name = state_dir, name
        self.profile: Profile | None = None
        if name is None:
            return
        profile_path(state_dir, name)
        self.profile = None if retake else load_profile(state_dir, name)
        if self.profile is not None:
            _log.info("Using the saved baseline of %s. --retake-baseline takes a new one.", name)
        elif not baseline_s:
            raise InputError(f"The profile {name!r} needs a baseline. Set --baseline-seconds above 0.")

    def keep(self, profile: Profile | None) -> None:
        if self._name is None or profile is None or profile is self.profile:
            return
        self.profile = profile
        try:
            save_profile(self._state_dir, self._name, profile)
        except OSError as error:
            _log.warning("Cannot save the profile %s: %s. Check --state-dir.", self._name, error.strerror)
        else:
            _log.info("Saved the baseline as the profile %s.", self._name)

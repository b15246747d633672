"""A baseline under a name: loaded at the start, and saved whenever a new one is complete."""

import logging
from pathlib import Path

from stresswave.decision import Profile
from stresswave.decision.profiles import DamagedProfile, load_profile, profile_path, save_profile
from stresswave.errors import InputError
from stresswave.files import set_aside

_log = logging.getLogger(__name__)


class ProfileKeeper:
    """With no `name`, it keeps nothing. `problem` says what is wrong with the file.

    A profile that cannot be read is an InputError, unless `despite_damage` lets a new baseline replace it.
    """

    def __init__(
        self,
        state_dir: Path,
        name: str | None,
        *,
        retake: bool,
        baseline_s: float | None,
        despite_damage: bool = False,
    ) -> None:
        """With a `baseline_s` of 0 no baseline will be taken, so the profile must exist."""
        self._state_dir, self._name = state_dir, name
        self.profile: Profile | None = None
        self._damage: str | None = None
        self._unsaved: str | None = None
        if name is None:
            return
        path = profile_path(state_dir, name)
        try:
            self.profile = None if retake else load_profile(state_dir, name)
        except InputError as error:
            if not despite_damage:
                raise
            self._do_without(path, error)
        if self.profile is not None:
            _log.info("Using the saved baseline %s. --retake-baseline takes a new one.", name)
        elif baseline_s == 0 and self._damage is None:
            raise InputError(f"The profile {name!r} needs a baseline. Set --baseline-seconds above 0.")

    @property
    def problem(self) -> str | None:
        return self._unsaved or self._damage

    def keep(self, profile: Profile | None) -> None:
        if profile is not None and profile is not self.profile:
            self.profile = profile
            self._save()

    def save_again(self) -> None:
        if self._unsaved:
            self._save()

    def _do_without(self, path: Path, error: InputError) -> None:
        if isinstance(error, DamagedProfile):
            self._damage = (
                f"A saved baseline was damaged, so it is not used. It is kept as {set_aside(path)}."
            )
        else:
            self._damage, self._name = f"{error} Meanwhile the baseline is not saved.", None
        _log.warning("%s", self._damage)

    def _save(self) -> None:
        if self._name is None or self.profile is None:
            return
        try:
            save_profile(self._state_dir, self._name, self.profile)
        except OSError as error:
            text = f"The baseline cannot be saved in {self._state_dir} ({error.strerror}). Check the disk."
            if text != self._unsaved:
                _log.warning("%s", text)
            self._unsaved = text
        else:
            self._unsaved = None
            _log.info("Saved the baseline as the profile %s.", self._name)

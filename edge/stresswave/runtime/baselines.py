"""Where each wearer's baseline is kept."""

from dataclasses import dataclass
from pathlib import Path

from stresswave.control.wearers import wearer_id, wearer_key
from stresswave.decision.profiles import profile_path
from stresswave.files import erase
from stresswave.runtime.profile_keeper import ProfileKeeper


@dataclass(frozen=True)
class Baselines:
    """`profile` is `--profile`. It serves the wearer of that name, and the time when no wearer is named."""

    state_dir: Path
    device_folder: Path
    profile: str | None
    baseline_s: float

    def keeper_for(
        self, wearer: str | None, *, retake: bool = False, at_start: bool = False
    ) -> ProfileKeeper:
        if self.profile is not None:
            profile_path(self.state_dir, self.profile)
        folder, name = self.state_dir, self.profile
        if wearer is not None and not self._is_named_after(wearer):
            folder, name = self.device_folder, wearer_id(wearer)
        # Only a person at the command line can act on an error about the flags.
        baseline_s = self.baseline_s if at_start and wearer is None else None
        return ProfileKeeper(folder, name, retake=retake, baseline_s=baseline_s, despite_damage=True)

    def profile_is_of(self, name: str, wearer: str | None) -> bool:
        """Whether the baseline in use for `wearer` is that of the person `name`, by way of `--profile`."""
        return wearer is None and self._is_named_after(name)

    def _is_named_after(self, wearer: str) -> bool:
        return self.profile is not None and wearer_key(self.profile) == wearer_key(wearer)

    def erase(self, wearer: str) -> int:
        """Delete their baseline on this device, and a profile of their name. Returns how many there were."""
        paths = {profile_path(self.device_folder, wearer_id(wearer))}
        for path in (self.state_dir / "profiles").glob("*.profile*"):
            name = path.name.removeprefix(".").rpartition(".profile")[0]
            if " ".join(name.split()).casefold() == wearer_key(wearer):
                paths.add(path.with_name(f"{name}.profile"))
        return sum(erase(path) for path in paths)

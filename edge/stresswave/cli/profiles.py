"""`stresswave profiles`."""

import argparse
import json
from pathlib import Path

from stresswave.decision.profiles import load_profile, profile_names, profile_path
from stresswave.errors import InputError
from stresswave.files import erase
from stresswave.signal import WINDOW_S


def run(args: argparse.Namespace) -> int:
    names = profile_names(args.state_dir)
    if args.delete is not None:
        if args.delete not in names:
            raise InputError(
                f"There is no profile {args.delete!r} in {args.state_dir}. See `stresswave profiles`."
            )
        erase(profile_path(args.state_dir, args.delete))
        names.remove(args.delete)
    descriptions = {name: _describe(args.state_dir, name) for name in names}
    if args.json:
        print(json.dumps([{"name": name, "description": text} for name, text in descriptions.items()]))
    elif not names:
        print(f"No profiles in {args.state_dir}. Save one with `stresswave run --profile NAME`.")
    else:
        print("\n".join(f"{name}: {text}" for name, text in descriptions.items()))
    return 0


def _describe(state_dir: Path, name: str) -> str:
    try:
        profile = load_profile(state_dir, name)
    except InputError as error:
        return str(error)
    if profile is None:
        return "just deleted"
    seconds = len(profile.windows) * WINDOW_S
    return f"{seconds:g} s of rest on {', '.join(profile.channels)} at {profile.sfreq:g} Hz"

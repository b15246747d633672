"""`stresswave classify`."""

import argparse
import json
import logging
import secrets
import time

from stresswave.api.outcome import Outcome, clock
from stresswave.api.replay import check_length, decisions
from stresswave.api.streaming import model_for
from stresswave.channels import find_channels
from stresswave.cli import reading
from stresswave.decision import Monitor, states
from stresswave.decision.fit_check import DOES_NOT_FIT
from stresswave.mqtt.payloads import printable, timestamp
from stresswave.runtime.profile_keeper import ProfileKeeper

_log = logging.getLogger(__name__)
_DEVICE = "file"


def run(args: argparse.Namespace) -> int:
    if args.report:
        reading.check_output(args.report, args.recording)
    plots = args.report and reading.host_plots("stress")
    recording = reading.open_recording(args)
    check_length(recording)
    model = model_for(args.model, recording.channels)
    find_channels(model.channels, recording.channels, where=recording.name)
    profiles = ProfileKeeper(
        args.state_dir, args.profile, retake=args.retake_baseline, baseline_s=args.baseline_seconds
    )
    monitor = Monitor(
        model,
        recording.info,
        baseline_s=args.baseline_seconds,
        hop_s=args.hop,
        profile=profiles.profile,
        heart=bool(args.heart),
    )
    outcome, run_id = Outcome(), secrets.token_hex(4)
    decided = reading.with_progress(decisions(recording, monitor, args.heart), recording, "Classifying")
    for seq, decision in enumerate(decided):
        outcome.add(decision)
        if args.json:
            print(
                json.dumps(decision.message(device=_DEVICE, run=run_id, seq=seq, time=timestamp(time.time())))
            )
    profiles.keep(monitor.profile())
    if args.profile and monitor.profile_fit == DOES_NOT_FIT:
        _log.warning(
            "The profile %s does not fit this signal, so a new baseline was taken in its place. "
            "The saved one is unchanged; --retake-baseline replaces it.",
            args.profile,
        )

    if not args.json:
        simulated = " (simulated signal)" if recording.simulated else ""
        print(
            printable(f"{recording.name}{simulated}: model {model.id} on {', '.join(model.channels)}", 2000)
        )
        _print_outcome(outcome)
    if args.heart:
        _log_heart(outcome)
    if args.baseline_seconds and not any(stretch.p_stress is not None for stretch in outcome.stretches):
        _log.warning("%s", _why_undecided(outcome, args.baseline_seconds))
    if plots:
        plots.save_timeline(args.report, recording, model, outcome)
        _log.info("Wrote %s", args.report)
    return 0


def _print_outcome(outcome: Outcome) -> None:
    print(f"\n{'From':>8} {'To':>8}  {'State':<12}p_stress")
    for stretch in outcome.stretches:
        probability = "" if stretch.p_stress is None else f"{stretch.p_stress:.2f}"
        row = f"{clock(stretch.start_s):>8} {clock(stretch.end_s):>8}  {stretch.state:<12}{probability:<9}"
        print(printable(f"{row}{stretch.detail}".rstrip()))
    print("\n" + ", ".join(f"{state} {share:.0%}" for state, share in outcome.shares().items()))


def _log_heart(outcome: Outcome) -> None:
    n_both, n_alone = outcome.signals["eeg", "heart"], outcome.signals["eeg",]
    if n_both:
        _log.info("The heart voted in %d of the %d windows that were scored.", n_both, n_both + n_alone)
    elif n_alone:
        _log.warning("The heart never voted. %s", outcome.why_no_heart or "--json shows its quality.")


def _why_undecided(outcome: Outcome, baseline_s: float) -> str:
    shares = outcome.shares()
    if shares.get(states.POOR_SIGNAL, 0) > shares.get(states.CALIBRATING, 0):
        return "No window was decided: the signal is poor. `stresswave inspect` shows each channel's quality."
    return (
        f"No window was decided: the recording ended inside the {baseline_s:g} s baseline. Shorten that with "
        "--baseline-seconds (0 for none), or use a baseline from another recording with --profile."
    )

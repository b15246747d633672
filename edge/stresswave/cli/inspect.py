"""`stresswave inspect`."""

import argparse
import json
import logging
import textwrap
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import asdict
from typing import Any

from stresswave.api.outcome import clock
from stresswave.api.replay import check_length, windows
from stresswave.channels import is_site
from stresswave.cli import reading
from stresswave.errors import InputError
from stresswave.model.shipped import MONTAGES
from stresswave.mqtt.payloads import printable
from stresswave.recordings import Recording
from stresswave.recordings.survey import Survey, survey
from stresswave.signal import WINDOW_S

_log = logging.getLogger(__name__)
_QUICK_WINDOWS = 300
_MAX_LISTED = 12


def run(args: argparse.Namespace) -> int:
    if args.plot:
        reading.check_output(args.plot, args.recording)
    plots = args.plot and reading.host_plots("recording")
    recording = reading.open_recording(args, log_notes=False)
    checked, problem = Survey(recording.channels), None
    try:
        check_length(recording)
    except InputError as error:
        problem = str(error)
    else:
        found = reading.with_progress(windows(recording), recording, "Checking")
        checked = survey(recording.channels, found, None if plots else _QUICK_WINDOWS)
    facts = list(_facts(recording, checked, problem))
    if args.json:
        print(json.dumps(_summary(recording, checked, problem)))
        if problem and recording.channels:
            _log.warning("%s", printable(problem, 2000))
    else:
        for heading, text in facts:
            indents = {"initial_indent": f"{heading:<13}", "subsequent_indent": " " * 13}
            print(_wrapped(printable(text, 5000), **indents))
    if plots:
        plots.save_overview(args.plot, recording, checked, facts)
        _log.info("Wrote %s", args.plot)
    return 0


def _wrapped(text: str, initial_indent: str, subsequent_indent: str) -> str:
    wrapper = textwrap.TextWrapper(100, initial_indent, subsequent_indent)
    wrapper.break_long_words = wrapper.break_on_hyphens = False
    return wrapper.fill(text)


def _summary(recording: Recording, checked: Survey, problem: str | None) -> dict[str, Any]:
    fields = ("name", "kind", "sfreq", "unit", "n_samples", "start_s")
    beats = recording.beat_intervals
    return {
        "format": recording.format,
        "sfreq": recording.sfreq,
        "channels": recording.channels,
        "n_samples": recording.n_samples,
        "duration_s": recording.duration_s,
        "started": recording.started and recording.started.isoformat(),
        "simulated": recording.simulated,
        "gaps": [asdict(gap) for gap in recording.gaps],
        "annotations": [asdict(note) for note in recording.annotations],
        "signals": [{name: getattr(signal, name) for name in fields} for signal in recording.signals],
        "n_beat_intervals": 0 if beats is None else len(beats),
        "ignored": recording.ignored,
        "quality": checked.shares(),
        "model": next(iter(reading.fitting_models(recording.channels)), None),
        "notes": reading.notes_of(recording),
        "warnings": recording.warnings,
        "streams": recording.streams,
        "problem": problem,
    }


def _facts(recording: Recording, checked: Survey, problem: str | None) -> Iterator[tuple[str, str]]:
    yield "Format", recording.format + (" (simulated signal)" if recording.simulated else "")
    if recording.started:
        yield "Started", f"{recording.started:%Y-%m-%d %H:%M:%S}"
    yield (
        "Length",
        f"{clock(recording.duration_s)}, {recording.n_samples:,} samples at {recording.sfreq:g} Hz",
    )
    yield (
        "EEG",
        f"{len(recording.channels)}: {', '.join(recording.channels)}" if recording.channels else "none",
    )
    yield "Gaps", _gaps(recording)
    others = [f"{each.name} ({each.kind.replace('_', ' ')}, {each.sfreq:g} Hz)" for each in recording.signals]
    if recording.beat_intervals is not None:
        others.append(f"{len(recording.beat_intervals):,} beat intervals")
    if others:
        yield "Body signals", ", ".join(others)
    if recording.ignored:
        yield "Not used", _listed(recording.ignored)
    if texts := Counter(note.text for note in recording.annotations).most_common():
        yield "Annotations", _listed([text if n == 1 else f"{text} ({n:,})" for text, n in texts])
    yield from _quality(checked)
    for at, stream in enumerate(recording.streams):
        yield "" if at else "Streams", stream
    for at, note in enumerate(reading.notes_of(recording)):
        yield "" if at else "Notes", note
    if recording.channels:
        yield "Model", _model(recording.channels)
    if problem:
        yield "Problem", problem


def _listed(items: Sequence[str]) -> str:
    rest = f" and {len(items) - _MAX_LISTED:,} more" if len(items) > _MAX_LISTED else ""
    return ", ".join(items[:_MAX_LISTED]) + rest


def _gaps(recording: Recording) -> str:
    if not recording.gaps:
        return "none"
    longest = max(recording.gaps, key=lambda gap: gap.n_samples)
    size = f"{longest.duration_s:,.2f} s from {clock(longest.onset_s)}"
    total_s = sum(gap.duration_s for gap in recording.gaps)
    return (
        f"1: {size}"
        if len(recording.gaps) == 1
        else f"{len(recording.gaps):,}, {total_s:,.2f} s in all; the longest is {size}"
    )


def _quality(checked: Survey) -> Iterator[tuple[str, str]]:
    shares = checked.shares()
    clean = [channel for channel, words in shares.items() if words.get("good", 0) >= 0.9]
    lines = [
        f"{channel}: " + ", ".join(f"{word} {share:.0%}" for word, share in words.items() if share >= 0.005)
        for channel, words in shares.items()
        if channel not in clean
    ]
    if len(lines) > 2 * _MAX_LISTED:
        lines[2 * _MAX_LISTED :] = [f"and {len(lines) - 2 * _MAX_LISTED} more; --json has them all"]
    if clean:
        lines.append(f"{'the rest' if lines else 'every channel'}: good in at least 90% of windows")
    if not checked.is_whole:
        lines.append(f"(the first {_QUICK_WINDOWS * WINDOW_S / 60:g} minutes; --plot checks it all)")
    return (("" if at else "Quality", line) for at, line in enumerate(lines))


def _model(channels: Sequence[str]) -> str:
    fitting = reading.fitting_models(channels)
    if not fitting:
        fix = "Train one" if all(map(is_site, channels)) else "Name the inputs with --channels, or train one"
        return f"No shipped model fits. {fix}; `stresswave models` lists the sites that each needs."
    also = f"; {', '.join(fitting[1:])} would fit too" if fitting[1:] else ""
    return f"{fitting[0]}, on {', '.join(MONTAGES[fitting[0]])}{also}"

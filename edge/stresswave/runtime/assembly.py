"""Builds the `run` process from its options, and takes it down in the order that loses nothing."""

import argparse
import logging
import sys
import threading
from contextlib import ExitStack, closing
from pathlib import Path

from stresswave.channels import find_channels
from stresswave.control.keys import TrustedKeys
from stresswave.control.model_store import ModelStore
from stresswave.control.order_handler import OrderHandler
from stresswave.control.recording_store import RecordingStore
from stresswave.control.replay import ReplayGuard
from stresswave.decision.episodes import EpisodeDetector
from stresswave.errors import InputError, StresswaveError
from stresswave.model import load_model
from stresswave.mqtt.broker import Broker
from stresswave.mqtt.options import broker_from
from stresswave.mqtt.uplink import Uplink
from stresswave.recorder import recorder_from_args
from stresswave.runtime.baselines import Baselines
from stresswave.runtime.commands import Commands
from stresswave.runtime.display import open_display
from stresswave.runtime.health import HealthReporter
from stresswave.runtime.identity import Run, device_dir, sole_use
from stresswave.runtime.loop import Loop
from stresswave.runtime.memory import share_one_heap
from stresswave.runtime.outputs import Outputs
from stresswave.runtime.periodic import PeriodicTasks
from stresswave.runtime.pipeline import Pipeline
from stresswave.runtime.sample_clock import SampleClock
from stresswave.runtime.stream_writer import StreamWriter, logging_in_the_background
from stresswave.runtime.watchdog import Watchdog
from stresswave.sources import Source, source_from_args

_log = logging.getLogger(__name__)


def monitor(args: argparse.Namespace, stop: threading.Event, source: Source | None = None) -> None:
    """Run until the source ends or `stop` is set. `source` stands in for the one that `args` names."""
    share_one_heap()  # Before the first thread starts.
    with logging_in_the_background(), ExitStack() as stack:
        run, folder = Run(args.device_id), device_dir(args.state_dir, args.device_id)
        start_problems = _settings_problems(args.config)
        source = source or source_from_args(args, retry=not args.no_retry)
        keys = TrustedKeys(args.trust or (), despite_damage=True)
        broker = _broker(args)
        if broker and (problem := stack.enter_context(sole_use(folder))):
            start_problems.append(problem)
        pipeline = _new_pipeline(args, folder)
        uplink = stack.enter_context(closing(_new_uplink(args, broker, folder))) if broker else None
        recordings = args.state_dir / "recordings"
        recorder = recorder_from_args(args, recordings, device=run.device, live=source.live)
        stack.callback(recorder.close)
        if args.record:
            try:
                recorder.start()
            except OSError:
                _log.warning("Not recording. %s", recorder.status().detail)
        outlet = None
        if args.lsl_out:
            from stresswave.runtime.lsl_output import StateOutlet

            outlet = stack.enter_context(closing(StateOutlet(run.device))).push
        only_prints = not (uplink or outlet or args.record)
        can_wait = only_prints and not source.live
        stdout = StreamWriter(sys.stdout, must_wait=lambda: can_wait and not stop.is_set())
        stack.callback(_close_stdout, stdout, only_prints)
        display = open_display(stdout, as_json=args.json, broker=str(uplink.broker) if uplink else None)
        stack.callback(display.close)

        episodes = EpisodeDetector(args.episode_seconds, args.episode_end_seconds)
        outputs = Outputs(run, uplink, outlet, display, stdout, args.share, args.hop, episodes)
        loop = Loop(source, pipeline, recorder, SampleClock(), outputs, only_prints)
        health = HealthReporter(run, source, pipeline, recorder, outputs, args.share, uplink, start_problems)
        stack.callback(health.report, stopped=True)
        if uplink is not None:
            recording_store = RecordingStore(recordings, folder, recorder.open_name)
            commands = Commands(
                run, loop.clock, pipeline, recorder, recording_store, args.share, uplink.erase_wearer
            ).table()
            orders = OrderHandler(
                run.device, keys, ReplayGuard(run.id, run.uptime_s), pipeline, commands, uplink.reply
            )
            health.orders, health.keys, loop.on_stream = orders, keys, orders.stream_started
            stack.callback(uplink.drain, stop.is_set)
            stack.callback(orders.close)
            health.report()
            uplink.start({"deploy": orders.take_bundle, "command": orders.take_command})
        stack.callback(outputs.finish)
        stack.callback(recorder.stop)

        watchdog = Watchdog()
        watchdog.ready()
        stack.callback(watchdog.stopping)
        with PeriodicTasks(loop, health, stop):
            loop.run(stop, watchdog.beat)


def _settings_problems(path: Path | None) -> list[str]:
    if path is None:
        return []
    from stresswave.runtime.settings import settings_damage

    if problem := settings_damage(path):
        _log.warning("%s", problem)
    return [problem] if problem else []


def _broker(args: argparse.Namespace) -> Broker | None:
    if args.home_assistant and not args.mqtt:
        raise InputError("--home-assistant needs the broker that Home Assistant uses. Add --mqtt URL.")
    return broker_from(args) if args.mqtt else None


def _new_uplink(args: argparse.Namespace, broker: Broker, folder: Path) -> Uplink:
    queue_path = folder / "queue.sqlite"
    return Uplink(
        broker, args.device_id, queue_path, queue_limit=args.queue_limit, discovery=args.home_assistant
    )


def _new_pipeline(args: argparse.Namespace, folder: Path) -> Pipeline:
    model = load_model(args.model) if args.model else None
    store = ModelStore(folder, model.id if model else None)
    if model is not None and args.channels and not store.history():
        # Better now than hours later, when the amplifier is first switched on.
        find_channels(model.channels, args.channels, where="--channels")
    baselines = Baselines(args.state_dir, folder, args.profile, args.baseline_seconds)
    return Pipeline(
        store,
        model,
        baselines,
        hop_s=args.hop,
        retake=args.retake_baseline,
        allow_no_model=args.allow_no_model,
        heart=bool(args.heart),
    )


def _close_stdout(stdout: StreamWriter, only_prints: bool) -> None:
    stdout.close()
    if only_prints and stdout.error and not isinstance(stdout.error, BrokenPipeError):
        raise StresswaveError(f"Cannot write to standard output: {stdout.error.strerror}. Send it elsewhere.")
    if stdout.dropped and not (only_prints and stdout.error):
        _log.warning("%d states were not printed, since standard output did not take them.", stdout.dropped)

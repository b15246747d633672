"""Builds the `run` process from its options, and takes it down in the order that loses nothing."""

import argparse
import threading
from contextlib import ExitStack, closing

from stresswave.channels import find_channels
from stresswave.control.keys import TrustedKeys
from stresswave.control.model_store import ModelStore
from stresswave.control.order_handler import OrderHandler
from stresswave.control.recording_store import RecordingStore
from stresswave.control.replay import ReplayGuard
from stresswave.errors import InputError
from stresswave.model import load_model
from stresswave.mqtt.options import broker_from
from stresswave.mqtt.uplink import Uplink
from stresswave.recorder import recorder_from_args
from stresswave.runtime.commands import Commands
from stresswave.runtime.display import open_display
from stresswave.runtime.health import HealthReporter
from stresswave.runtime.identity import Run, device_dir, sole_use
from stresswave.runtime.loop import Loop
from stresswave.runtime.outputs import Outputs
from stresswave.runtime.periodic import PeriodicTasks
from stresswave.runtime.pipeline import Pipeline
from stresswave.runtime.profile_keeper import ProfileKeeper
from stresswave.runtime.sample_clock import SampleClock
from stresswave.runtime.watchdog import Watchdog
from stresswave.sources import source_from_args


def monitor(args: argparse.Namespace, stop: threading.Event) -> None:
    """Run until the source ends or `stop` is set."""
    run = Run(args.device_id)
    source = source_from_args(args, retry=not args.no_retry)
    profiles = ProfileKeeper(
        args.state_dir, args.profile, retake=args.retake_baseline, baseline_s=args.baseline_seconds
    )
    keys = TrustedKeys(args.trust or ())
    with ExitStack() as stack:
        uplink = _open_uplink(args, stack)
        pipeline = _new_pipeline(args, profiles)
        recordings = args.state_dir / "recordings"
        recorder = recorder_from_args(args, recordings, device=run.device, live=source.live)
        stack.callback(recorder.close)
        if args.record:
            recorder.start()
        outlet = None
        if args.lsl_out:
            from stresswave.runtime.lsl_output import StateOutlet

            outlet = stack.enter_context(closing(StateOutlet(run.device))).push
        display = open_display(as_json=args.json, broker=str(uplink.broker) if uplink else None)
        stack.callback(display.close)

        outputs = Outputs(run, uplink, outlet, display, args.share, args.hop)
        loop = Loop(source, pipeline, recorder, SampleClock(), outputs, profiles)
        health = HealthReporter(run, source, pipeline, recorder, outputs, args.share, uplink)
        stack.callback(health.report, stopped=True)
        if uplink is not None:
            recording_store = RecordingStore(recordings, recorder.open_name)
            commands = Commands(run, loop.clock, pipeline, recorder, recording_store, args.share).table()
            orders = OrderHandler(
                run.device, keys, ReplayGuard(run.id, run.uptime_s), pipeline, commands, uplink.reply
            )
            health.orders, health.keys, loop.on_stream = orders, keys, orders.stream_started
            stack.callback(uplink.drain, stop.is_set)
            stack.callback(orders.close)
            health.report()
            uplink.start({"deploy": orders.take_bundle, "command": orders.take_command})
        stack.callback(recorder.stop)

        watchdog = Watchdog()
        watchdog.ready()
        stack.callback(watchdog.stopping)
        with PeriodicTasks(loop, health, stop):
            loop.run(stop, watchdog.beat)


def _open_uplink(args: argparse.Namespace, stack: ExitStack) -> Uplink | None:
    if not args.mqtt:
        if args.home_assistant:
            raise InputError("--home-assistant needs the broker that Home Assistant uses. Add --mqtt URL.")
        return None
    broker, folder = broker_from(args), device_dir(args.state_dir, args.device_id)
    stack.enter_context(sole_use(folder))
    uplink = Uplink(
        broker,
        args.device_id,
        folder / "queue.sqlite",
        queue_limit=args.queue_limit,
        discovery=args.home_assistant,
    )
    return stack.enter_context(closing(uplink))


def _new_pipeline(args: argparse.Namespace, profiles: ProfileKeeper) -> Pipeline:
    model = load_model(args.model) if args.model else None
    store = ModelStore(device_dir(args.state_dir, args.device_id) / "models", model.id if model else None)
    if model is not None and args.channels and not store.history:
        # Better now than hours later, when the amplifier is first switched on.
        find_channels(model.channels, args.channels, where="--channels")
    return Pipeline(store, model, baseline_s=args.baseline_seconds, hop_s=args.hop, profile=profiles.profile)

"""InteraXon's Muse headbands: 2016, 2, S, and experimentally the S Athena."""

import logging
import threading
import time
from functools import partial

from stresswave.choices import PULSE
from stresswave.errors import InputError
from stresswave.sources.core.driver import POLL_S, Connection, Driver, Inputs, Options, named_inputs
from stresswave.sources.muse.athena_decoder import SENSORS, AthenaDecoder
from stresswave.sources.muse.decoder import (
    CONTROL,
    EEG,
    INFRARED,
    SFREQ,
    SITES,
    TELEMETRY,
    MuseDecoder,
    command,
)
from stresswave.sources.transports.ble import BleLink, Target
from stresswave.stream import StreamInfo

KEEP_ALIVE_S = 8.0
"""Headbands that hear nothing are reported to hang up after about ten minutes."""

_EEG_ONLY = "p21"
_ATHENA_PAUSE_S = 0.2
"""After each command that sets it up, as muse-lsl and OpenMuse wait."""
_log = logging.getLogger(__name__)


def driver(address: str, options: Options) -> Driver:
    target = Target("muse", address, "the Muse")
    inputs = named_inputs(options.channels, SITES, "A Muse")
    fix = (
        "Check that it is on, charged and in range."
        + " If it keeps dropping out, try --no-pulse." * options.pulse
    )
    return Driver("the Muse", partial(_connect, target, inputs, options), fix)


def _connect(target: Target, inputs: Inputs, options: Options, stop: threading.Event) -> Connection:
    with target.open(stop) as link:
        decoder: AthenaDecoder | MuseDecoder
        if link.has(SENSORS[0]) and not link.has(EEG[0]):
            _log.info("%s is a Muse S Athena. Support for it is experimental.", link.name)
            decoder, model, wanted = AthenaDecoder(), "Muse S Athena", list(filter(link.has, SENSORS))
            set_up = ("v6", "s", "h", "p1041" if options.pulse else _EEG_ONLY, "s")
            start = [(text, _ATHENA_PAUSE_S) for text in set_up]
            start += [("dc001", POLL_S), ("dc001", 0.1), ("L1", _ATHENA_PAUSE_S), ("s", POLL_S)]
        else:
            decoder, (model, preset) = MuseDecoder(), _model_and_preset(link, options)
            wanted = [*EEG, *filter(link.has, [TELEMETRY] + [INFRARED] * options.pulse)]
            start = [(text, POLL_S) for text in ("h", preset, "s", "d")]
        link.farewell = (CONTROL, command("h"))
        for uuid in (CONTROL, *wanted):
            link.subscribe(uuid)
        heard: list[tuple[str, bytes]] = []
        for text, pause_s in start:
            link.write(CONTROL, command(text))
            heard += link.receive(pause_s)
            if text.startswith("p"):  # Samples until now are the end of an earlier stream.
                heard = [notification for notification in heard if notification[0] == CONTROL]
        yield [StreamInfo(inputs.names, SFREQ, model), *inputs.take(decoder.feed(heard))]
        spoke_at = time.monotonic()
        while True:
            yield inputs.take(decoder.feed(link.receive()))
            if time.monotonic() - spoke_at >= KEEP_ALIVE_S:
                link.write(CONTROL, command("k"))
                spoke_at = time.monotonic()


def _model_and_preset(link: BleLink, options: Options) -> tuple[str, str]:
    """The preset with four electrodes, and with the pulse sensor where there is one and it is wanted."""
    if not link.has(INFRARED):
        if options.heart == PULSE:
            raise InputError(f"{link.name} is a Muse 2016, which has no pulse sensor. Use --heart strap.")
        return "Muse 2016", _EEG_ONLY
    model, preset = ("Muse S", "p61") if link.name.lower().startswith("muses") else ("Muse 2", "p51")
    return model, preset if options.pulse else _EEG_ONLY

"""The demo that ends by itself: the states that a subscriber receives, in the terminal."""

import json
import time
from collections import Counter
from collections.abc import Iterator

from rich.console import Console
from rich.text import Text

from stresswave.client import Client, State
from stresswave.errors import StresswaveError
from stresswave.mqtt.payloads import printable
from stresswave.runtime.live_view import COLOURS
from stresswave.signal import WINDOW_S
from stresswave.sources.simulated.synthetic import stress_level
from stresswave_host.demo.chain import DEVICE, Chain
from stresswave_host.demo.playback import SYNTHETIC_BASELINE_S, SYNTHETIC_PHASE_S
from stresswave_host.launch.processes import Part

_TASK_AT_S = SYNTHETIC_BASELINE_S + SYNTHETIC_PHASE_S
_SILENCE_S = 60.0
_GAUGE = 20
_EVERY_WINDOW_UP_TO_S = 200.0
_LINES = 60


def tour_level(t: float) -> float:
    return stress_level(t, _TASK_AT_S, 10 * SYNTHETIC_PHASE_S)


def give_tour(chain: Chain, *, as_json: bool) -> None:
    console = Console(stderr=as_json, highlight=False, soft_wrap=True)
    introduce(chain, console)
    console.print(Text(f"\nReceived on stresswave/{DEVICE}/state:", "bold"))
    playback, counts, last = chain.playback, Counter[str](), None
    n_windows = playback.duration_s // WINDOW_S
    every = 1 if playback.duration_s <= _EVERY_WINDOW_UP_TO_S else round(n_windows / _LINES)
    with chain.subscriber() as client, chain.edge() as edge:
        for state in _states(chain, client, edge):
            counts[state.state] += 1
            if as_json:
                print(json.dumps(state.message), flush=True)
            elif last is None or state.state != last.state or state.seq % every == 0:
                if playback.recording is None and last and last.t <= _TASK_AT_S < state.t:
                    console.print(Text("          the simulated wearer starts mental arithmetic", "italic"))
                console.print(_line(state, unicode=console.encoding.startswith("utf")))
            last = state
    tally = ", ".join(f"{count} {name}" for name, count in counts.items())
    console.print(Text(f"\n{counts.total()} windows: {tally}.", "bold"))
    if last is not None:
        console.print(Text(f"The last message was {json.dumps(last.message)}", "dim"))
    console.print(_NEXT, markup=False)


_NEXT = """
Next (from a clone, run `. .venv/bin/activate` first):
  stresswave demo --dashboard    watch, record, retrain and deploy in a browser
  stresswave demo RECORDING      play your own EDF, BDF or CSV file
  stresswave start               wear a real amplifier"""


def introduce(chain: Chain, console: Console) -> None:
    playback = chain.playback
    pace = "in real time" if playback.speed == 1 else f"at {playback.speed:g} times real time"
    rows = {
        "Signal": playback.describe(),
        "Amplifier": f"a simulated OpenBCI Cyton on {chain.amplifier.port}, {pace}",
        "Baseline": f"the first {playback.baseline_s:g} s, which are taken to be rest",
        "Broker": f"embedded, at {chain.broker_url}",
        "Edge": " ".join(["stresswave run", *chain.edge_arguments()]),
    }
    console.print(Text("Stresswave demo", "bold"))
    for name, text in rows.items():
        console.print(Text.assemble((f"  {name:<11}", "dim"), printable(text)))


def _states(chain: Chain, client: Client, edge: Part) -> Iterator[State]:
    """From the first window to the playback's last."""
    give_up_at = time.monotonic() + _SILENCE_S
    while time.monotonic() < give_up_at:
        edge.check()
        state = client.get(0.2)
        if not isinstance(state, State) or state.t == 0:
            continue
        if state.state == "no_signal" and chain.amplifier.finished.is_set() and state.t > chain.amplifier.t:
            return
        yield state
        if state.t + WINDOW_S > chain.playback.duration_s:
            return
        give_up_at = time.monotonic() + _SILENCE_S
    raise StresswaveError(
        f"No state arrived for {_SILENCE_S:g} s. Check this computer with `stresswave doctor`."
    )


def _line(state: State, *, unicode: bool) -> Text:
    colour = COLOURS.get(state.state, "")
    line = Text.assemble((f"{state.t:6.0f} s  ", "dim"), (f"{state.state:<13}", f"bold {colour}"))
    if state.p_stress is not None:
        full, empty = "█░" if unicode else "#."
        filled = round(state.p_stress * _GAUGE)
        line.append(full * filled, colour).append(empty * (_GAUGE - filled), "dim")
        line.append(f" p={state.p_stress:.2f}  ")
    line.append(printable(state.detail or ""), "dim")
    line.rstrip()
    return line

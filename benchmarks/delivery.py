"""Kills the broker, then the edge while the broker is down, and looks for holes in `seq` once both are back.

Each round draws its moments and the order of the restarts from its seed. Odd seeds speak MQTT 3.1.1 and even
ones MQTT 5. The broker keeps nothing and the subscriber has no session, so the edge alone closes the holes.
"""

import argparse
import json
import random
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import astuple, dataclass
from pathlib import Path

from loopback import edge, listen, mosquitto, mosquitto_config
from stresswave.client import Client, Event, State

_DEVICE = "pi-1"
_PATIENCE_S = 60.0


@dataclass(frozen=True)
class Tally:
    """`holes` are missing before a run's last delivered state. `cut_off` were decided after it, and lost."""

    delivered: int
    as_backlog: int
    holes: int
    out_of_order: int
    cut_off: int
    unfinished_rounds: int


def play_round(seed: int) -> Tally:
    dice, events = random.Random(seed), list[Event]()
    flags = ("--speed", "20", "--model", "fp1", "--mqtt-version", "3.1.1" if seed % 2 else "5")

    def states() -> list[State]:
        return [event for event in events if isinstance(event, State)]

    def second_run_is_live() -> bool:
        return any(state.run != states()[0].run and not state.backlog for state in states()[-1:])

    with tempfile.TemporaryDirectory() as name, ExitStack() as stack:
        folder = Path(name)
        config, port = mosquitto_config(folder)
        url = f"mqtt://127.0.0.1:{port}"
        broker = stack.enter_context(mosquitto(config, port))
        client = stack.enter_context(Client(url))
        with edge(url, _DEVICE, folder, *flags):
            wanted = dice.randint(2, 20)
            listen(client, events, lambda: len(states()) >= wanted, _PATIENCE_S)
            time.sleep(dice.uniform(0, 0.1))
            broker.kill()
            time.sleep(dice.uniform(0, 2))

        restarts = [mosquitto(config, port), edge(url, _DEVICE, folder, *flags)]
        for restart in dice.sample(restarts, 2):
            stack.enter_context(restart)
            time.sleep(dice.uniform(0, 1.5))
        finished = listen(client, events, second_run_is_live, _PATIENCE_S)
        lines = (folder / f"{_DEVICE}.jsonl").read_text().splitlines(keepends=True)
        return _tally(states(), [json.loads(line)["run"] for line in lines if line.endswith("\n")], finished)


def _tally(states: list[State], decided_runs: list[str], finished: bool) -> Tally:
    seqs: dict[str, list[int]] = {}
    for state in states:
        seqs.setdefault(state.run, []).append(state.seq)
    killed_run = decided_runs[0]
    cut_off = max(0, decided_runs.count(killed_run) - 1 - max(seqs.get(killed_run, [-1])))
    return Tally(
        delivered=len(states),
        as_backlog=sum(state.backlog for state in states),
        holes=sum(max(run) + 1 - len(run) for run in seqs.values()),
        out_of_order=sum(run != sorted(run) for run in seqs.values()),
        cut_off=cut_off,
        unfinished_rounds=not finished,
    )


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=30)
    rounds = parser.parse_args().rounds
    with ThreadPoolExecutor(3) as pool:
        total = Tally(*map(sum, zip(*map(astuple, pool.map(play_round, range(rounds))), strict=True)))
    for name, count in {"rounds": rounds, **vars(total)}.items():
        print(f"{name.replace('_', ' '):<18}{count:>6}")
    # A kill may catch one state on its way to the queue. More means that the queue did not do its job.
    failed = total.holes or total.out_of_order or total.unfinished_rounds or total.cut_off > rounds
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main())

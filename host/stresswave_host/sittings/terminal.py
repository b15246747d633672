"""Presents a sitting or a check in a terminal."""

import time

from rich.align import Align
from rich.console import Console
from rich.live import Live
from rich.text import Text

from stresswave_host.sittings.blocks import RATING, READY, BlockRunner, OutOfTurn
from stresswave_host.sittings.plan import Block, Cue

_BEAT_S = 1.0


class TerminalPresenter:
    """Unless `asking`, it goes from block to block by itself and takes no ratings."""

    def __init__(self, runner: BlockRunner, console: Console, *, asking: bool) -> None:
        self._runner, self._console, self._asking = runner, console, asking
        self._notes_told = 0

    def run(self) -> None:
        runner = self._runner
        while runner.phase in (READY, RATING):
            index = runner.position
            try:
                if runner.phase == READY:
                    self._introduce(index)
                    self._play(index)
                if runner.phase == RATING:
                    self._rate(index)
            except OutOfTurn:
                pass  # The process was suspended. The runner has noted what became of the block.
            self.tell_notes()

    def tell_notes(self) -> None:
        notes = self._runner.journal.notes
        for note in notes[self._notes_told :]:
            self._console.print(Text(note.text, "yellow"))
        self._notes_told = len(notes)

    def _introduce(self, index: int) -> None:
        block, total = self._runner.plan[index], len(self._runner.plan)
        self._console.print(
            Text(f"\nBlock {index + 1} of {total}: {block.title}, {block.duration_s:g} s", "bold")
        )
        self._console.print(Text(block.instruction))
        if self._asking:
            self._console.input("Press Enter to start. Ctrl+C stops. ")

    def _play(self, index: int) -> None:
        block = self._runner.plan[index]
        with Live(console=self._console, screen=True, auto_refresh=False, transient=True) as live:
            self._draw(live, Cue(0.0))
            time.sleep(block.lead_in_s)
            start = time.monotonic()
            for number, cue in enumerate(block.cues):
                self._hold(index, start + cue.at_s)
                self._draw(live, cue)
                self._runner.shown(index, number, time.monotonic())
            self._hold(index, start + block.duration_s)
            self._runner.ended(index, time.monotonic(), complete=True)

    def _hold(self, index: int, until: float) -> None:
        while (left_s := until - time.monotonic()) > _BEAT_S:
            time.sleep(_BEAT_S / 2)
            self._runner.still_showing(index, time.monotonic())
        time.sleep(max(0.0, left_s))

    def _draw(self, live: Live, cue: Cue) -> None:
        text = Text(cue.text, f"bold {cue.ink or ''}", justify="center")
        if cue.caption:
            text.append(f"\n\n{cue.caption}", "dim")
        if self._console.is_terminal:
            live.update(Align.center(text, vertical="middle", height=self._console.height), refresh=True)
        else:
            self._console.print(Text(f"{cue.text} (in {cue.ink})" if cue.ink else cue.text))

    def _rate(self, index: int) -> None:
        block: Block = self._runner.plan[index]
        answer = self._ask(block.question, range(-(10**6), 10**6)) if block.question else None
        stress = self._ask("How stressed did you feel, from 1 (not at all) to 9 (very)?", range(1, 10))
        self._runner.rate(index, {} if stress is None else {"stress": stress}, answer)
        if said := self._runner.view()["feedback"]:
            self._console.print(Text(said))

    def _ask(self, question: str, allowed: range) -> int | None:
        while self._asking and (text := self._console.input(f"{question} Enter skips. ").strip()):
            if text.removeprefix("-").isdecimal() and len(text) < 9 and int(text) in allowed:
                return int(text)
        return None

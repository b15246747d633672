"""What a sitting shows, block by block. The page and the terminal only play it."""

import math
import random
from dataclasses import dataclass, replace

from stresswave.errors import InputError

REST, CALM, STRESS = "rest", "calm", "stress"
CHECK = "check"

TASKS = {
    "mixed": "Subtraction and colour words",
    "subtraction": "Serial subtraction",
    "stroop": "Colour words (Stroop)",
}

INKS = ("red", "green", "blue", "yellow")
_NEUTRAL_WORDS = ("lake", "table", "cloud", "paper", "stone", "window")
_WORD_S = 1.2
_MATCHING_SHARE = 0.25
_STEP_S = 3.0
"""The pace that subtraction asks for, which few people can keep."""

_STILL = "Sit still with your eyes open. Do not speak or move your lips."


@dataclass(frozen=True)
class Cue:
    """What is on the screen from `at_s` into its block. `picture` is a position in the picture set."""

    at_s: float
    text: str = "+"
    caption: str = ""
    ink: str | None = None
    picture: int | None = None
    marker: str | None = None


@dataclass(frozen=True)
class Block:
    """`lead_in_s` of fixation come first and are not labelled. `scales` are rated afterwards, from 1 to 9."""

    label: str
    task: str
    title: str
    instruction: str
    duration_s: float
    lead_in_s: float
    cues: tuple[Cue, ...]
    scales: tuple[str, ...] = ("stress",)
    question: str | None = None


@dataclass(frozen=True)
class Timing:
    rest_s: float = 60.0
    block_s: float = 45.0
    pairs: int = 4

    @property
    def lead_in_s(self) -> float:
        return min(3.0, self.block_s / 10)


def task_plan(task: str, timing: Timing, rng: random.Random) -> list[Block]:
    """Rest, then pairs of a calm and a stress block. Nobody moves or presses a key during either."""
    if task not in TASKS:
        raise InputError(f"There is no task {task[:40]!r}. Choose from {', '.join(TASKS)}.")
    blocks = [rest_block(timing)]
    for pair in range(timing.pairs):
        if task == "stroop" or (task == "mixed" and pair % 2):
            blocks += [_neutral_words(timing, rng), _stroop(timing, rng)]
        else:
            blocks += [_fixation(timing), _subtraction(timing, rng)]
    return blocks


def check_plan(timing: Timing, rng: random.Random) -> list[Block]:
    """Rest, task, rest. With a rest on each side, a signal that only drifts does not score."""
    rest = replace(_fixation(replace(timing, block_s=timing.rest_s)), title="Rest", scales=())
    task = _subtraction(replace(timing, block_s=2 * timing.block_s), rng)
    return [rest, task, replace(rest, title="Rest again")]


def rest_block(timing: Timing) -> Block:
    text = f"Look at the cross and let your mind settle. This is your baseline. {_STILL}"
    return Block(REST, "rest", "Rest", text, timing.rest_s, timing.lead_in_s, (Cue(0.0),))


def feedback(block: Block, answer: int) -> str:
    """How the wearer did. Being checked is part of the stressor, and changes no label."""
    if block.task == "stroop":
        matching = sum(cue.text.lower() == cue.ink for cue in block.cues)
        return f"Right: {matching} matched." if answer == matching else f"{matching} matched, not {answer}."
    start, step = (int(part) for part in block.cues[0].text.split(" − "))
    steps, left = divmod(start - answer, step)
    if left or steps <= 0:
        return f"{answer} is not in the series: a step went wrong."
    return f"Right: {steps} steps, of a target of {int(block.duration_s // _STEP_S)}."


def _fixation(timing: Timing) -> Block:
    text = f"Look at the cross, breathe easily and think of nothing in particular. {_STILL}"
    return Block(CALM, "fixation", "Relax", text, timing.block_s, timing.lead_in_s, (Cue(0.0),))


def _subtraction(timing: Timing, rng: random.Random) -> Block:
    start, step = rng.randrange(2000, 9000), rng.choice((13, 17, 23, 27, 37, 43))
    text = (
        "In your head, take the small number from the large one, then from the result, and so on, as fast "
        f"as you can. Aim for a step every {_STEP_S:g} seconds. Your result is checked. {_STILL}"
    )
    cues = (Cue(0.0, f"{start} − {step}", "Keep subtracting, as fast as you can"),)
    question = "Which number did you reach?"
    return Block(
        STRESS, "subtraction", "Subtract", text, timing.block_s, timing.lead_in_s, cues, question=question
    )


def _neutral_words(timing: Timing, rng: random.Random) -> Block:
    """Words change at the Stroop task's pace, so that a model cannot tell the two apart by the flicker."""
    cues, word = [], ""
    for at_s in _word_times(timing):
        word = rng.choice([other for other in _NEUTRAL_WORDS if other != word])
        cues.append(Cue(at_s, word.upper(), marker=f"word {word}"))
    text = f"Words will pass by. There is nothing to do: let them pass, and breathe easily. {_STILL}"
    return Block(CALM, "words", "Relax", text, timing.block_s, timing.lead_in_s, tuple(cues))


def _stroop(timing: Timing, rng: random.Random) -> Block:
    cues, ink = [], ""
    for at_s in _word_times(timing):
        ink = rng.choice([other for other in INKS if other != ink])
        matches = rng.random() < _MATCHING_SHARE
        word = ink if matches else rng.choice([other for other in INKS if other != ink])
        cues.append(Cue(at_s, word.upper(), ink=ink, marker=f"word {word} in {ink}"))
    text = (
        "In your head, name the colour of the ink, not the word. At the same time, count how often the "
        f"word and its ink match. Your count is checked. {_STILL}"
    )
    question = "How often did word and ink match?"
    return Block(
        STRESS,
        "stroop",
        "Name the ink",
        text,
        timing.block_s,
        timing.lead_in_s,
        tuple(cues),
        question=question,
    )


def _word_times(timing: Timing) -> list[float]:
    return [round(index * _WORD_S, 3) for index in range(math.floor(timing.block_s / _WORD_S))]

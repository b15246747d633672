"""A figure as a picture, or as a page with text and tables around it."""

import io
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MultipleLocator

from stresswave.api.outcome import clock
from stresswave.files import write_atomically
from stresswave_host.pages import Section, render_page

_TICKS_S = (1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 21_600, 86_400, 432_000)


@contextmanager
def drawing() -> Iterator[None]:
    """Users' text stays text: a `$` starts no formula, and a letter that the font lacks is no warning."""
    style: Any = {
        "text.parse_math": False,
        "axes.spines.top": False,
        "axes.spines.right": False,
        "font.size": 9,
    }
    with matplotlib.rc_context(style), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def label(text: str, limit: int = 24) -> str:
    text = "".join(character if character.isprintable() else " " for character in text)
    return text if len(text) <= limit else f"{text[: limit - 1]}…"


def time_axis(axes: Axes, end_s: float) -> None:
    axes.set_xlim(0, end_s)
    axes.xaxis.set_major_locator(
        MultipleLocator(next((s for s in _TICKS_S if end_s / s <= 10), _TICKS_S[-1]))
    )
    axes.xaxis.set_major_formatter(FuncFormatter(lambda seconds, _: clock(seconds)))
    axes.set_xlabel("Time from the start (h:min:s)" if end_s >= 3600 else "Time from the start (min:s)")


def save(path: Path, title: str, lead: str, heading: str, figure: Figure, tables: Sequence[Section]) -> None:
    """The suffix of `path` chooses. Only a page has the tables."""
    if path.suffix.lower() == ".html":
        page = render_page(label(title, 200), lead, [Section(heading, figure=figure), *tables])
        write_atomically(path, page.encode(errors="replace"))
        return
    figure.suptitle(f"{label(title, 80)}\n{label(lead, 150)}", x=0.01, ha="left")
    image = io.BytesIO()
    figure.savefig(image, format=path.suffix[1:].lower(), dpi=130)
    write_atomically(path, image.getvalue())

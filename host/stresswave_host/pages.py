"""Self-contained HTML reports: headings, text, tables and matplotlib figures in one file."""

import base64
import io
from collections.abc import Sequence
from dataclasses import dataclass

import jinja2
from matplotlib.axes import Axes
from matplotlib.figure import Figure

# Okabe and Ito's colours, which stay distinct with any colour vision.
BLUE, ORANGE, GREY = "#0072b2", "#d55e00", "#7a7a7a"


@dataclass(frozen=True)
class Section:
    """`table` starts with its header row. Narrow sections stand two to a row on a wide screen."""

    heading: str
    text: str = ""
    figure: Figure | None = None
    table: Sequence[Sequence[str]] = ()
    narrow: bool = False


def new_figure(width_in: float, height_in: float) -> tuple[Figure, Axes]:
    figure = Figure((width_in, height_in), layout="constrained")
    axes = figure.subplots()
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(alpha=0.25)
    axes.set_axisbelow(True)
    return figure, axes


def render_page(
    title: str, lead: str, sections: Sequence[Section], *, template: str = "page.html", **values: object
) -> str:
    """All text is escaped. The page loads nothing, and runs no script unless `template` extends it to."""
    environment = jinja2.Environment(loader=jinja2.PackageLoader("stresswave_host", "."), autoescape=True)
    return environment.get_template(template).render(
        title=title, lead=lead, sections=sections, uri=_data_uri, **values
    )


def _data_uri(figure: Figure) -> str:
    image = io.BytesIO()
    figure.savefig(image, format="svg", metadata={"Date": None, "Creator": None})
    return "data:image/svg+xml;base64," + base64.b64encode(image.getvalue()).decode()

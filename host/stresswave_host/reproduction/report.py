"""The page that `reproduce` writes."""

from stresswave_host.pages import Section, render_page
from stresswave_host.reproduction import figures, published, tables
from stresswave_host.reproduction.comparison import Comparison
from stresswave_host.reproduction.runs import QUICK_GENERATIONS

QUICK_NOTE = (
    f"This is a quick comparison, with few people and {QUICK_GENERATIONS} generations of selection. "
    "It shows that everything runs. Do not quote its figures."
)
SUMMARY_NOTE = "Balanced accuracy in %: single 2 s window / smoothed over 10 s. Chance is 50."

_PROTOCOLS = (
    "The papers split windows at random, as “shuffled” does, so each test window has neighbours in the "
    "training data. Their recordings are not available: their figures are context, not targets. Under "
    "“baseline” the person is new but has given a minute of rest, and under “new” not even that. The "
    "control is “shuffled” with the labels dealt out at random. Scaling and selection see only training "
    "windows, and a rejected window scores as a coin toss. The Elman network remembers, so its single "
    "windows already hold some smoothing."
)
_BESIDE = "Ours in % under the shuffled split, with the published figure in brackets."
_LIMITS = (
    "The papers evoked emotion with pictures or set an intelligence test; these figures hold for this "
    "manifest's task, people and equipment. Where calm and stress come from one sitting, “baseline” says "
    "nothing about another day. The shuffled split rewards recognising a recording, so the tables that use "
    "it do not say which kernel, channel or family suits a new person."
)


def report_page(comparison: Comparison, source: str) -> str:
    results = comparison.results
    lead = f"{source}: {comparison.n_people} people, channels {', '.join(comparison.channels)}."
    sections = [
        Section(
            "By recipe",
            " ".join([SUMMARY_NOTE, _PROTOCOLS, *tables.refusals(results)]),
            figures.accuracies(results),
            tables.summary(results),
        ),
        Section(
            "Do the papers' findings hold?",
            "Each person's mean under stress against their own calm. p is from Wilcoxon's signed-rank "
            "test, and a verdict needs it below 0.0125, which is 5 % for the four claims together (eight "
            "people or more).",
            table=tables.claims(comparison.findings),
        ),
        Section("By kernel", _BESIDE, table=tables.by_kernel(results)),
        Section("By channel", _BESIDE, table=tables.by_channel(results, comparison.channels)),
        Section("By feature family", _BESIDE, table=tables.by_family(results)),
        *_neighbours(comparison),
        *_signal(comparison),
        Section("What these figures do not say", _LIMITS),
    ]
    return render_page("Five published systems compared", f"{lead} {QUICK_NOTE * comparison.quick}", sections)


def _neighbours(comparison: Comparison) -> list[Section]:
    return [
        Section(
            f"k-NN, {split} split",
            "Balanced accuracy in % of sulaiman2011's raw vote, on windows split at random. A window "
            "without consensus scores as a coin toss. The paper's best is "
            f"{tables.percent(published.BEST_NEIGHBOURS[split])}; like the best cell here, it was picked on "
            "the test data.",
            table=tables.neighbours(scores),
        )
        for split, scores in comparison.grid.items()
    ]


def _signal(comparison: Comparison) -> list[Section]:
    examples = comparison.example_windows
    windows = f"{len(examples.calm)} calm and {len(examples.stress)} stressed windows of {examples.channel}"
    sections = [
        Section(
            "Bispectrum",
            f"The median magnitude of the indirect estimate over {windows}. White lines bound the 15 "
            "regions, which are mirrored in the diagonal.",
            figures.bispectra(examples),
        ),
        Section(
            "Phase portraits",
            f"One 2 s window of {examples.channel} from each class.",
            figures.portraits(examples),
            narrow=True,
        ),
        Section(
            "D2 against embedding dimension",
            "The papers see D2 level off from dimension 7. A 2 s window has so few points that any "
            "dimension above about 5 comes out too low, so a bend here is no proof of chaos.",
            figures.dimensions(examples),
            narrow=True,
        ),
    ]
    if comparison.groups:
        text = (
            "Sulaiman's summaries of each group. RER is |log10| of a band's share, so a lower bar is a "
            "larger share. Entropy and centroid are sums over people, as in the paper."
        )
        sections.append(
            Section("Energy ratios, entropy and centroids", text, figures.group_bars(comparison.groups))
        )
    return sections

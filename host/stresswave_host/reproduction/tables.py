"""The report's tables, as rows of text under a header."""

from collections.abc import Callable, Iterable, Mapping, Sequence

from stresswave.channels import site_key
from stresswave.model.papers.neighbours import MAX_K
from stresswave_host.reproduction import published
from stresswave_host.reproduction.findings import Finding
from stresswave_host.reproduction.runs import (
    FAMILIES,
    PROTOCOLS,
    RECIPES,
    Results,
    Run,
    family_run,
    kernel_run,
)

Table = list[list[str]]

_NOTHING = "–"


def percent(value: float | None) -> str:
    return _NOTHING if value is None else f"{100 * value:.1f}"


def summary(results: Results) -> Table:
    """Ours are single window / smoothed."""
    table = [["Recipe", "Features kept", "Published", "shuffled (leaks)", "baseline", "new", "Control"]]
    for recipe in RECIPES:
        own = [results[Run(recipe, protocol)] for protocol in PROTOCOLS]
        sizes = [f"{each['n_selected']} of {each['n_features']}" for each in own if "refused" not in each]
        scores = [
            _NOTHING
            if "refused" in each
            else f"{percent(each['balanced_accuracy'])} / {percent(each['balanced_accuracy_smoothed'])}"
            for each in own
        ]
        control = percent(results[Run(recipe, control=True)].get("balanced_accuracy"))
        table.append(
            [recipe, (*sizes, _NOTHING)[0], percent(published.SUMMARY.get(recipe)), *scores, control]
        )
    return table


def refusals(results: Results) -> list[str]:
    """Why some cells are empty, with each reason once."""
    by_reason: dict[str, dict[str, None]] = {}
    for run, result in results.items():
        if "refused" in result:
            by_reason.setdefault(result["refused"], {})[run.protocol] = None
    return [
        f"Left empty under {' and '.join(protocols)}: {reason}" for reason, protocols in by_reason.items()
    ]


def by_kernel(results: Results) -> Table:
    return _beside_published(results, published.BY_KERNEL, ("linear", "poly", "rbf"), kernel_run)


def by_channel(results: Results, channels: Sequence[str]) -> Table:
    theirs = {
        recipe: {
            name: score
            for name in channels
            for site, score in row.items()
            if site_key(site) == site_key(name)
        }
        for recipe, row in published.BY_CHANNEL.items()
    }
    return _beside_published(results, theirs, channels, lambda recipe, name: Run(recipe, channel=name))


def by_family(results: Results) -> Table:
    return _beside_published(results, published.BY_FAMILY, list(FAMILIES), family_run)


def _beside_published(
    results: Results,
    theirs: Mapping[str, Mapping[str, float]],
    columns: Sequence[str],
    run_for: Callable[[str, str], Run],
) -> Table:
    table = [["Recipe", *columns]]
    for recipe, row in theirs.items():
        if all(run_for(recipe, column) in results for column in columns):
            ours = [results[run_for(recipe, column)].get("balanced_accuracy") for column in columns]
            cells = [
                f"{percent(own)} ({percent(row.get(name))})" for own, name in zip(ours, columns, strict=True)
            ]
            table.append([recipe, *cells])
    return table


def neighbours(scores: Mapping[str, Mapping[str, Sequence[float]]]) -> Table:
    rows = [
        [distance, rule, *map(percent, row)]
        for distance, rules in scores.items()
        for rule, row in rules.items()
    ]
    return [["Distance", "Rule", *(f"k\xa0=\xa0{k}" for k in range(1, MAX_K + 1))], *rows]


def claims(findings: Iterable[Finding]) -> Table:
    table = [["Under stress", "Calm", "Stress", "People who agree", "p", "Here"]]
    for each in findings:
        agree = f"{each.n_agreeing} of {each.n_people}"
        table.append(
            [each.claim, f"{each.calm:.3f}", f"{each.stress:.3f}", agree, f"{each.p:.2g}", each.verdict]
        )
    return table


def as_text(table: Table) -> str:
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in table)

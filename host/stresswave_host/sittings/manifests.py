"""Sittings as the tables that `train`, `evaluate` and `label` read."""

import csv
import io
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from stresswave.files import write_atomically
from stresswave_host.datasets.manifest import Segment, write_manifest
from stresswave_host.sittings.journal import Journal, Take
from stresswave_host.sittings.plan import CALM, STRESS
from stresswave_host.sittings.wearers import Wearer

MANIFEST = "manifest.csv"
RATINGS = "ratings.csv"
_SCALES = ("stress", "arousal", "valence")


@dataclass(frozen=True, eq=False)
class Stretch:
    """A line of the manifest, with where it comes from."""

    journal: Journal
    take: Take
    segment: Segment


def stretches(wearer: Wearer, journals: Sequence[Journal]) -> Iterator[Stretch]:
    """In order, so each sitting's rest comes first, where training looks for the baseline."""
    spans = ((journal, span) for journal in journals for span in journal.spans or [])
    for line, (journal, span) in enumerate(spans, 2):
        take, path = journal.takes[span.take], wearer.sitting_folder(journal.id) / span.file
        label = STRESS if take.label == STRESS else CALM
        yield Stretch(
            journal, take, Segment(path, wearer.name, label, span.start_s, span.end_s, journal.id, line)
        )


def write_tables(folder: Path, wearer: Wearer, journals: Sequence[Journal]) -> None:
    """Write the manifest and the self-ratings into `folder`, which holds the sittings."""
    found = list(stretches(wearer, journals))
    write_manifest(folder / MANIFEST, [each.segment for each in found])
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(["path", "start_s", "end_s", *_SCALES, "task"])
    for each in found:
        place = [each.segment.path.relative_to(folder).as_posix(), each.segment.start_s, each.segment.end_s]
        writer.writerow([*place, *map(each.take.ratings.get, _SCALES), each.take.task])
    write_atomically(folder / RATINGS, text.getvalue().encode())

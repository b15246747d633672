"""Finished sittings on the disk, made from arrays, with no device."""

import numpy as np

from rigs.eeg import FIVE, write_edf
from stresswave_host.sittings.journal import Journal, Span, Take


def journal_of(wearer, day, lengths_s, *, hour=10, **changes):
    """A rest, then calm and stress in turn, back to back in `signal.edf`."""
    edges = np.cumsum([0, *lengths_s]).tolist()
    labels = ["rest", *["calm", "stress"] * len(lengths_s)]
    takes = [Take(n, labels[n], "test", edges[n], edges[n + 1], True) for n in range(len(lengths_s))]
    fields = {
        "id": f"{day.replace('-', '')}-{hour}0000-0000",
        "wearer": wearer.name,
        "device": "pi-1",
        "task": "mixed",
        "started": f"{day}T{hour}:00:00+00:00",
        "consent": "yes",
        "channels": list(FIVE),
        "simulated": False,
        "outcome": "complete",
        "takes": takes,
        "spans": [Span(take.block, "signal.edf", take.start_s, take.end_s) for take in takes],
    }
    return Journal(**fields | changes)


def save_sitting(wearer, day, blocks_uv, sfreq, **changes):
    journal = journal_of(wearer, day, [block.shape[1] / sfreq for block in blocks_uv], **changes)
    journal.save(folder := wearer.sitting_folder(journal.id))
    write_edf(folder / "signal.edf", np.hstack(blocks_uv), sfreq, journal.channels)
    return journal

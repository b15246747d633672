"""The history as CSV, a piece at a time, so that its size does not matter."""

import csv
import io
from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache

from stresswave.mqtt.payloads import timestamp
from stresswave.tables import safe_cell
from stresswave_host.history.database import STATES
from stresswave_host.history.selection import Selection
from stresswave_host.history.store import History

COLUMNS = "time,device,wearer,state,p_stress,p_window,duration_s,model,run,seq,simulated"

_PIECE_ROWS = 10_000
_QUERY = """
SELECT time_ms, run, seq, strftime('%Y-%m-%dT%H:%M:%fZ', time_ms / 1000.0, 'unixepoch'),
    coalesce((SELECT name FROM wearers WHERE id = wearer), ''),
    state, p_stress, p_window, span_ms / 1000.0, coalesce(model, ''), simulated
FROM states WHERE {} AND (time_ms, run, seq) > (?, ?, ?) ORDER BY time_ms, run, seq LIMIT ?
"""
_cell = lru_cache(maxsize=256)(safe_cell)


def csv_pieces(history: History, selection: Selection) -> Iterator[bytes]:
    """Device by device, in time order. The byte-order mark makes spreadsheets read names as UTF-8."""
    yield f"\ufeff{COLUMNS}\r\n".encode()
    for device in history.devices() if selection.device is None else [selection.device]:
        after: tuple[int, str, int] = (selection.start_ms, "", -1)
        while True:
            condition, values = replace(selection, device=device, start_ms=after[0]).where()
            with history.reading() as db:
                rows = db.execute(_QUERY.format(condition), [*values, *after, _PIECE_ROWS]).fetchall()
                if not rows:
                    break
                after, text = rows[-1][:3], io.StringIO()
                csv.writer(text).writerows(
                    (
                        time,
                        device,
                        _cell(who),
                        STATES[state],
                        *numbers,
                        _cell(model),
                        _cell(run),
                        seq,
                        made_up,
                    )
                    for _, run, seq, time, who, state, *numbers, model, made_up in rows
                )
            yield text.getvalue().encode()


def episodes_csv(history: History, selection: Selection) -> bytes:
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(["start", "device", "wearer", "duration_s", "p_mean", "reason", "note", "simulated"])
    for each in history.episodes(selection):
        who = (timestamp(each.start_ms / 1000), each.device, safe_cell(each.wearer or ""))
        words = (safe_cell(each.reason or ""), safe_cell(each.note))
        writer.writerow([*who, each.seconds, each.p_mean, *words, int(each.simulated)])
    return text.getvalue().encode("utf-8-sig")

"""Text and small tables as editors, Windows and spreadsheets save them."""

from stresswave.tables.cells import safe_cell
from stresswave.tables.decoding import decode_text, read_text
from stresswave.tables.paths import find_path
from stresswave.tables.table import Row, Table, read_table

__all__ = ["Row", "Table", "decode_text", "find_path", "read_table", "read_text", "safe_cell"]

"""Bytes to text: UTF-8, UTF-16 and UTF-32 with or without a byte-order mark, or a Windows code page."""

import codecs
import io
import logging
import os
import re
from typing import IO

from stresswave.errors import InputError

MAX_TEXT_BYTES = 16 * 2**20

_log = logging.getLogger(__name__)
_SECRET = re.compile(r"pass|secret|token|key|://", re.IGNORECASE)

# UTF-32 comes first: its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)

# Windows keeps the five bytes that Python's cp1252 lacks, so every byte has a character of its own.
_WESTERN = "".join(bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(256))
_WESTERN_BYTES = codecs.charmap_build(_WESTERN)
_OTHER_CODE_PAGES = (
    *("cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257"),
    *("cp850", "mac_roman", "cp932", "gbk", "cp949", "cp950"),
)
_AS_WESTERN = "stresswave.western"


def _as_western(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeDecodeError):
        raise error
    return _western(error.object[error.start : error.end]), error.end


codecs.register_error(_AS_WESTERN, _as_western)


def _western(data: bytes) -> str:
    return codecs.charmap_decode(data, "strict", _WESTERN)[0]


def wide_encoding(head: bytes) -> str | None:
    """The UTF-16 or UTF-32 codec for a file that starts with `head`, or None if it is neither."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    even, odd = head[:200:2], head[1:200:2]
    if odd.count(0) > len(odd) / 2 and not even.count(0):
        return "utf-16-le"
    if even.count(0) > len(even) / 2 and not odd.count(0):
        return "utf-16-be"
    return None


def decode_text(data: bytes) -> str:
    """The text, without a byte-order mark and with `\\n` line ends. What is not Unicode is Windows-1252."""
    if encoding := wide_encoding(data):
        text = data.decode(encoding, "replace")
    else:
        data = data.removeprefix(codecs.BOM_UTF8)
        valid = data.decode(errors="ignore")
        n_stray, n_wide = len(data) - len(valid.encode()), len(valid) - len(valid.encode("ascii", "ignore"))
        # A few stray bytes do not undo UTF-8, and a few pairs that happen to be UTF-8 do not make it.
        text = data.decode(errors=_AS_WESTERN) if n_stray <= n_wide else _western(data)
    return text.lstrip("\ufeff").rstrip("\x1a\0").replace("\r\n", "\n").replace("\r", "\n")


def code_page_guess(data: bytes) -> str | None:
    """A sentence on what `decode_text` had to guess, or None. Comments, and the µ of µV, leave no doubt."""
    if wide_encoding(data):
        return None
    for number, line in enumerate(data.removeprefix(codecs.BOM_UTF8).splitlines(), 1):
        line = line.replace(b"\xc2\xb5V", b"").replace(b"\xb5V", b"")
        if line.lstrip().startswith((b"#", b"%")) or "\ufffd" not in line.decode(errors="replace"):
            continue
        text = _western(line)
        odd = "".join(each for each in text if not each.isascii() and each.isprintable())[:20]
        shown = "" if _SECRET.search(text) or not odd else f" as {odd}"
        return (
            f"The file is not Unicode and does not name its code page, so Windows-1252 (Western) is assumed, "
            f"which reads the special letters of line {number}{shown}. If that is wrong, save it as UTF-8."
        )
    return None


def decode_file(data: bytes, where: str) -> str:
    """As `decode_text`, with a warning in the log if the code page had to be guessed."""
    text = decode_text(data)
    if "\0" not in text and (guess := code_page_guess(data)):
        _log.warning("warning: %s: %s", where, guess)
    return text


def read_bytes(path: str | os.PathLike[str], max_bytes: int = MAX_TEXT_BYTES) -> bytes:
    with open(path, "rb") as file:
        data = file.read(max_bytes + 1)
    if len(data) > max_bytes:
        raise InputError(
            f"{path} is over {max_bytes / 2**20:g} MB, the limit for a file of this kind. Check the path."
        )
    return data


def read_text(path: str | os.PathLike[str], *, max_bytes: int = MAX_TEXT_BYTES) -> str:
    """A small file's text, as `decode_file` gives it."""
    text = decode_file(read_bytes(path, max_bytes), os.fspath(path))
    if "\0" in text:
        raise InputError(f"{path} is not a text file. Check the path, or save it as plain text.")
    return text


def text_stream(binary: IO[bytes], head: bytes) -> io.TextIOWrapper:
    """Decode a long file as it is read. `head` is a copy of its first bytes."""
    if encoding := wide_encoding(head):
        return io.TextIOWrapper(binary, encoding, "replace")
    return io.TextIOWrapper(binary, "utf-8-sig", _AS_WESTERN)


def in_other_code_pages(text: str) -> list[str]:
    """What `text` would say if it was taken for Windows-1252 but saved in another code page."""
    try:
        data = codecs.charmap_encode(text, "strict", _WESTERN_BYTES)[0]
    except UnicodeEncodeError:
        return []
    readings = dict.fromkeys(data.decode(page, "replace") for page in ("utf-8", *_OTHER_CODE_PAGES))
    return [reading for reading in readings if reading != text]

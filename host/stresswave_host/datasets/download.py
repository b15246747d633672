"""Downloads that resume, and are checked against the publisher's SHA-256 sums."""

import hashlib
import http.client
import logging
import re
import time
import urllib.error
import urllib.request
from pathlib import Path

from stresswave.errors import InputError, StresswaveError
from stresswave.tables import decode_text
from stresswave.version import __version__

MAX_FILE_BYTES = 256 * 2**20
_MAX_SUMS_BYTES = 2**20
_TIMEOUT_S = 30.0
_PAUSES_S = (0.5, 2.0, 5.0)
_SUM = re.compile(r"^([0-9a-fA-F]{64})\s+\*?(\S+)\s*$", re.MULTILINE)
_AGAIN = "Run the command again: it carries on where it stopped."

_log = logging.getLogger(__name__)


class _PassingError(Exception):
    """A failure of the link or the server, which another try may get past."""


def fetch_sums(url: str) -> dict[str, str]:
    """File name -> SHA-256, from a list in the form that `sha256sum` writes."""
    if not re.match(r"https?://[^\s/]+/[!-~]*$", url):
        raise InputError(f"The address must be like https://host/folder/, got {url!r}.")
    try:
        with _open(url, 0) as response:
            text = decode_text(_read(response, _MAX_SUMS_BYTES))
    except _PassingError as error:
        raise StresswaveError(
            f"Cannot get {url}: {error}. Check the connection, or give a mirror with --url."
        ) from None
    return {name: digest.lower() for digest, name in _SUM.findall(text)}


def fetch_file(url: str, path: Path, sha256: str) -> bool:
    """Make `path` the file with this sum. False if it already was. It never has the name while partial."""
    if path.is_file() and _sha256(path) == sha256:
        return False
    partial = path.with_name(f"{path.name}.part")
    n_failures = n_wrong = 0
    while True:
        size = _size(partial)
        try:
            _append(url, partial)
        except _PassingError as error:
            # A link that drops but moves on each time is worth keeping at.
            if _size(partial) > size:
                continue
            if n_failures == len(_PAUSES_S):
                raise StresswaveError(f"Cannot get {url}: {error}. {_AGAIN}") from None
            _log.info("%s: %s. Trying again.", path.name, error)
            time.sleep(_PAUSES_S[n_failures])
            n_failures += 1
            continue
        if _sha256(partial) == sha256:
            partial.replace(path)
            return True
        partial.unlink()
        if (n_wrong := n_wrong + 1) == 2:
            raise StresswaveError(f"{url} does not match its checksum, twice. Try later, or another --url.")


def _append(url: str, partial: Path) -> None:
    partial.touch()
    try:
        response = _open(url, _size(partial))
    except EOFError:
        return
    with response, partial.open("ab" if response.status == http.HTTPStatus.PARTIAL_CONTENT else "wb") as file:
        while data := _read(response, 2**16):
            file.write(data)
            if file.tell() > MAX_FILE_BYTES:
                partial.unlink()
                raise StresswaveError(f"{url} is over {MAX_FILE_BYTES // 2**20} MB, the limit. Check --url.")
        if response.length:
            raise _PassingError("the connection closed early")


def _open(url: str, start: int) -> http.client.HTTPResponse:
    """Raises EOFError if the file has nothing from byte `start` on."""
    headers = {"User-Agent": f"stresswave/{__version__}", **({"Range": f"bytes={start}-"} if start else {})}
    try:
        request = urllib.request.Request(url, headers=headers)
        response: http.client.HTTPResponse = urllib.request.urlopen(request, timeout=_TIMEOUT_S)
    except urllib.error.HTTPError as error:
        error.close()
        if start and error.code == http.HTTPStatus.REQUESTED_RANGE_NOT_SATISFIABLE:
            raise EOFError from None
        if error.code >= 500 or error.code in (408, 429):
            raise _PassingError(f"the server answers {error.code}") from None
        raise StresswaveError(f"Cannot get {url}: the server answers {error.code}. Check --url.") from None
    except (OSError, http.client.HTTPException, ValueError) as error:
        raise _PassingError(getattr(error, "reason", error)) from None
    return response


def _read(response: http.client.HTTPResponse, n_bytes: int) -> bytes:
    try:
        return response.read(n_bytes)
    except (OSError, http.client.HTTPException) as error:
        raise _PassingError(error) from None


def _size(path: Path) -> int:
    return path.stat().st_size if path.exists() else 0


def _sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()

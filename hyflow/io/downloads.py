"""Downloads of files whose size and checksum are known, with patience for a busy server."""

import hashlib
import logging
from contextlib import suppress
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from pathlib import Path
from time import sleep
from urllib.parse import urlsplit

import requests

from hyflow.io.writers import atomic_write

_TIMEOUT_S = 30
_PAUSES_S = (1, 2, 4, 8)
"""Before each further attempt, unless the server asks for longer."""
_LONGEST_PAUSE_S = 60
_MISSING = (404, 410)
_BUSY = (408, 429, 500, 502, 503, 504)

_log = logging.getLogger(__name__)


class DownloadError(Exception):
    """Why a file did not arrive, as part of a sentence."""


class TransientError(DownloadError):
    """A failure that another attempt may not meet."""

    def __init__(self, reason: str, retry_after_s: float = 0) -> None:
        super().__init__(reason)
        self.retry_after_s = retry_after_s


class _NoAnswerError(TransientError):
    pass


class Downloader:
    """Downloads one batch of files, and remembers which servers failed, so that the waiting does not add up."""

    def __init__(self) -> None:
        self._given_up: dict[str, TransientError] = {}

    def download(self, url: str, path: Path, sha256: str, size: int) -> None:
        """Write the right file or nothing. A server that was given up on gets one attempt, and a mute one none."""
        server = urlsplit(url).netloc
        if isinstance(earlier := self._given_up.get(server), _NoAnswerError):
            raise TransientError(f"not tried, as {earlier}")
        pauses_s = [] if earlier else list(_PAUSES_S)
        while True:
            try:
                _attempt(url, path, sha256, size)
            except TransientError as error:
                if not pauses_s or error.retry_after_s > _LONGEST_PAUSE_S:
                    self._given_up[server] = error
                    raise
                pause_s = max(pauses_s.pop(0), error.retry_after_s)
                _log.warning("%s: %s. Trying again in %.0f s.", path.name, error, pause_s)
                sleep(pause_s)
            else:
                self._given_up.pop(server, None)
                return


def _attempt(url: str, path: Path, sha256: str, size: int) -> None:
    try:
        with atomic_write(path) as draft, requests.get(url, stream=True, timeout=_TIMEOUT_S) as response:
            _check_status(response)
            _receive(response, draft, sha256, size)
    except requests.Timeout as error:
        raise _NoAnswerError(f"the server did not answer within {_TIMEOUT_S} s") from error
    except requests.exceptions.SSLError as error:
        if "CERTIFICATE_VERIFY_FAILED" in str(error):
            raise DownloadError("the server's certificate is not trusted (see REQUESTS_CA_BUNDLE)") from error
        raise TransientError("the encrypted connection failed") from error
    except requests.exceptions.ChunkedEncodingError as error:
        raise TransientError("the connection was cut") from error
    except requests.ConnectionError as error:
        raise TransientError("the server cannot be reached, or cut the connection") from error
    except requests.RequestException as error:
        raise DownloadError(f"the download failed ({type(error).__name__})") from error


def _check_status(response: requests.Response) -> None:
    status = response.status_code
    if status in _MISSING:
        raise DownloadError(f"the server has no such file (HTTP {status})")
    if status in _BUSY:
        retry_after_s = _seconds(response.headers.get("Retry-After", ""))
        asked = f", and asks to wait {retry_after_s:,.0f} s" if retry_after_s else ""
        raise TransientError(f"the server is busy (HTTP {status}){asked}", retry_after_s)
    if status != 200:
        raise DownloadError(f"the server refuses the file (HTTP {status})")


def _seconds(retry_after: str) -> float:
    """The header is a number of seconds or a date."""
    if retry_after.strip().isdecimal():
        return float(retry_after)
    with suppress(ValueError, TypeError, OverflowError):
        return max(0.0, (parsedate_to_datetime(retry_after) - datetime.now(UTC)).total_seconds())
    return 0.0


def _receive(response: requests.Response, draft: Path, sha256: str, size: int) -> None:
    digest, received = hashlib.sha256(), 0
    with draft.open("wb") as file:
        for block in response.iter_content(1 << 16):
            received += file.write(block)
            digest.update(block)
            if received > size:
                break
    if digest.hexdigest() == sha256:
        return
    headers = response.headers
    is_whole = headers.get("Content-Length") == str(response.raw.tell()) or "Transfer-Encoding" in headers
    if received < size and not is_whole:
        raise TransientError("the connection was cut")
    raise DownloadError("the download differs from the catalogue's checksum")

"""Files at a pinned commit: downloaded once, and checked against their SHA-256 at every use."""

import glob
import hashlib
import logging
import os
import secrets
import shutil
import time
from contextlib import suppress
from http import HTTPStatus
from pathlib import Path
from typing import NamedTuple
from urllib.parse import quote, urlsplit
from urllib.request import url2pathname

from fastopt.support.atomic import expanded
from fastopt.support.errors import InputError
from fastopt.support.progress import download_bar

HOST = "https://raw.githubusercontent.com"
_SECONDS_OF_SILENCE = 30
_SECONDS_BEFORE_RETRIES = (1.0, 4.0)
_SECONDS_UNTIL_ABANDONED = 3600
_BUSY = (HTTPStatus.REQUEST_TIMEOUT, HTTPStatus.TOO_MANY_REQUESTS)

_log = logging.getLogger(__name__)


class _WrongContentError(ValueError):
    """What arrived does not have the pinned SHA-256."""


class RemoteFile(NamedTuple):
    path: str
    """Owner, repository, commit and file: the same below the host, a mirror and the cache."""
    sha256: str

    @property
    def local(self) -> Path:
        return cache_folder() / self.path

    @property
    def is_cached(self) -> bool:
        """Whether the cache has a sound copy. One that cannot be read may be sound, and raises."""
        try:
            return _sha256_of(self.local) == self.sha256
        except (FileNotFoundError, NotADirectoryError):
            return False
        except OSError as error:
            raise InputError(
                f"Cannot read {self.local}: {error.strerror or error}. Have its owner make it a "
                "file that you can read, or set FASTOPT_CACHE to a folder of your own."
            ) from None


def cache_folder() -> Path:
    if folder := os.environ.get("FASTOPT_CACHE"):
        return expanded(folder)
    import pooch

    return Path(pooch.os_cache("fastopt"))


def download(file: RemoteFile) -> None:
    """Put the file into the cache, whole and unchanged or not at all.

    A damaged copy stays until a sound one takes its place, since the cache may also be the mirror.
    """
    base = (os.environ.get("FASTOPT_MIRROR") or HOST).rstrip("/")
    is_remote = urlsplit(base).scheme in ("http", "https")
    folder = url2pathname(urlsplit(base).path) if base.startswith("file:") else base
    origin = f"{base}/{quote(file.path)}" if is_remote else str(expanded(folder) / file.path)
    draft = _new_draft(file)
    try:
        if is_remote:
            _transfer_with_retries(origin, file, draft)
        else:
            shutil.copyfile(origin, draft)
            _check_content(file, draft)
        draft.replace(file.local)
    except (OSError, ValueError) as error:
        if file.is_cached:  # Another process was quicker, and has cleared this draft.
            return
        raise InputError(
            f"Cannot fetch {origin}: {_cause_of(error)}. Try again, or save "
            f"{HOST}/{quote(file.path)} as {file.local}, or set FASTOPT_MIRROR to another "
            "base address or a folder that has it."
        ) from None
    finally:
        with suppress(OSError):
            draft.unlink()


def clear_drafts(file: RemoteFile) -> None:
    """Remove what killed downloads left of a file that is now in the cache."""
    for draft in file.local.parent.glob(f".{glob.escape(file.local.name)}.*.part"):
        with suppress(OSError):
            draft.unlink()
    # Up to release 0.3.0, a draft lay in a hidden folder, anywhere on the way to the file.
    for parent in Path(file.path).parents:
        for folder in (cache_folder() / parent).glob(".fastopt-" + "[0-9a-f]" * 16):
            with suppress(OSError):
                _clear_abandoned(folder)


def _clear_abandoned(folder: Path) -> None:
    for draft in folder.glob("tmp????????"):
        if time.time() - draft.stat().st_mtime > _SECONDS_UNTIL_ABANDONED:
            draft.unlink()
            folder.rmdir()


def _new_draft(file: RemoteFile) -> Path:
    """An empty file beside the cached one. Unlike a temporary file, it follows the umask."""
    draft = file.local.with_name(f".{file.local.name}.{secrets.token_hex(8)}.part")
    try:
        draft.parent.mkdir(parents=True, exist_ok=True)
        draft.touch(exist_ok=False)
    except OSError as error:
        raise InputError(
            f"Cannot write {file.local}: {error.strerror or error}. "
            "Set FASTOPT_CACHE to a folder that you can write to."
        ) from None
    return draft


def _transfer_with_retries(address: str, file: RemoteFile, draft: Path) -> None:
    for seconds in _SECONDS_BEFORE_RETRIES:
        try:
            _transfer(address, file, draft)
            return
        except (OSError, ValueError) as error:
            if not _may_pass(error):
                raise
            _log.warning("%s: %s. Trying again in %g s.", address, _cause_of(error), seconds)
        time.sleep(seconds)
    _transfer(address, file, draft)


def _transfer(address: str, file: RemoteFile, draft: Path) -> None:
    import pooch

    with download_bar(file.local.name) as bar:
        downloader = pooch.HTTPDownloader(progressbar=bar, timeout=_SECONDS_OF_SILENCE)
        downloader(address, str(draft), None)
    _check_content(file, draft)


def _check_content(file: RemoteFile, draft: Path) -> None:
    if _sha256_of(draft) != file.sha256:
        raise _WrongContentError


def _sha256_of(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _may_pass(error: Exception) -> bool:
    """Whether another try can succeed: after a busy server, or a transfer that broke off."""
    from requests import exceptions

    response = getattr(error, "response", None)
    if response is not None:
        status: int = response.status_code
        return status in _BUSY or status >= HTTPStatus.INTERNAL_SERVER_ERROR
    broken_off = exceptions.ConnectionError, exceptions.Timeout, exceptions.ChunkedEncodingError
    return isinstance(error, (*broken_off, _WrongContentError))


def _cause_of(error: Exception) -> str:
    if isinstance(error, _WrongContentError):
        return "its SHA-256 is not the pinned one, so it was changed or cut short"
    response = getattr(error, "response", None)
    if response is not None:
        return f"the server answered {response.status_code}"
    return getattr(error, "strerror", None) or f"the transfer failed ({type(error).__name__})"

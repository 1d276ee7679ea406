"""A file's bytes, unpacked and within the limits on size."""

import gzip
import io
import os
import zipfile
import zlib
from pathlib import Path

from fastopt.support import limits
from fastopt.support.atomic import PathLike
from fastopt.support.errors import InputError

ZIP_ERRORS = (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError)

_BLOCK_BYTES = 1 << 24


def damaged(origin: str, kind: str, error: Exception) -> InputError:
    cause = str(error).strip().partition("\n")[0].rstrip(".") or type(error).__name__
    return InputError(
        f"{origin}: this {kind} file is damaged or cut short ({cause}). Copy or export it again."
    )


def read_bytes(path: PathLike) -> bytes:
    try:
        with Path(path).expanduser().open("rb") as file:
            size = os.fstat(file.fileno()).st_size
            limits.check_file_size(os.fspath(path), size)
            if size:
                return file.read()
            piped = io.BytesIO()  # A pipe does not know its size.
            while block := file.read(_BLOCK_BYTES):
                piped.write(block)
                limits.check_file_size(os.fspath(path), piped.tell())
            return piped.getvalue()
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None


def gunzip(data: bytes, origin: str) -> bytes:
    """Unpack, and hold little in memory until the whole is known to be within the limits."""
    try:
        with gzip.open(io.BytesIO(data)) as stream:
            blocks = []
            size = 0
            while block := stream.read(_BLOCK_BYTES):
                size += len(block)
                limits.check_unpacked_size(origin, size, len(data))
                if size <= limits.UNPACKED_BYTES_AT_ANY_RATIO:
                    blocks.append(block)
            if size <= limits.UNPACKED_BYTES_AT_ANY_RATIO:
                return b"".join(blocks)
            blocks.clear()
            stream.seek(0)
            return stream.read(size)
    except (OSError, EOFError, zlib.error) as error:
        raise damaged(origin, "gzip", error) from None


def open_zip(data: bytes, origin: str) -> zipfile.ZipFile:
    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
    except ZIP_ERRORS as error:
        raise damaged(origin, "xlsx or npz", error) from None
    # The declared sizes can be trusted, since zipfile never reads past them.
    unpacked = sum(member.file_size for member in archive.infolist())
    limits.check_unpacked_size(origin, unpacked, len(data))
    return archive

"""Telling a file's format by its first bytes, since suffixes often lie."""

import os
import re
from pathlib import Path

from fastopt.inputs.formats.decoding import to_utf8
from fastopt.inputs.formats.delimited import read_delimited
from fastopt.inputs.formats.json_files import is_json, read_json
from fastopt.inputs.formats.numpy_files import Arrays, read_npy, read_npz
from fastopt.inputs.formats.packing import gunzip, open_zip, read_bytes
from fastopt.inputs.formats.parquet import read_parquet, read_parquet_folder
from fastopt.inputs.formats.preflib import is_preflib, read_preflib
from fastopt.inputs.formats.ragged import is_ragged, read_ragged
from fastopt.inputs.formats.trec import is_trec, read_trec
from fastopt.inputs.formats.workbook import read_workbook
from fastopt.inputs.tables.reading import Reading
from fastopt.inputs.tables.table import Table
from fastopt.support.atomic import PathLike
from fastopt.support.errors import InputError

_PARQUET = re.compile(rb"PAR1(?![\t\n\r -~])")
_PICKLE = re.compile(rb"\x80[\x02-\x05]")
_UNREAD_FORMATS = {
    rb"\xd0\xcf\x11\xe0": "an old xls workbook, or one with a password",
    rb"BZh\d1AY&SY": "a bzip2 archive",
    rb"\xfd7zXZ\0": "an xz archive",
    rb"\x28\xb5\x2f\xfd": "a Zstandard archive",
    rb"\x1f\x8b": "a gzip archive inside another",
    rb"(?s).{257}ustar[\0 ][0 ]": "a tar archive",
    rb"ARROW1\0": "a Feather file",
    rb"\x89HDF": "an HDF5 file",
    rb"SQLite format 3\0": "an SQLite database",
    rb"%PDF-": "a PDF document",
    rb"(?i)\s*<(!doctype html|html|\?xml)": "a web page or XML",
}
_CURE = "Give the table as CSV, gzipped CSV, Parquet, xlsx or JSON Lines."


def read_file(path: PathLike, what: str, reading: Reading) -> Table | Arrays:
    """What a file, or a folder of Parquet parts, holds. `what` names its purpose."""
    origin = os.fspath(path)
    location = Path(path).expanduser()
    if os.path.isdir(location):  # noqa: PTH112 (Path.is_dir raises on a name that is too long)
        return read_parquet_folder(location, origin, reading)
    data = read_bytes(path)
    if data.startswith(b"\x1f\x8b"):
        data = gunzip(data, origin)
    if _PARQUET.match(data):
        return read_parquet(data, origin, reading)
    if data.startswith(b"\x93NUMPY"):
        return read_npy(data, origin)
    if data.startswith(b"PK\x03\x04"):
        return _read_zipped(data, origin, what, reading)
    _refuse_other_formats(data, origin)
    data = to_utf8(data, origin, reading)
    if is_preflib(data, origin):
        return read_preflib(data, origin, reading)
    if is_json(data):
        return read_json(data, origin, what, reading)
    if is_trec(data):
        return read_trec(data, origin, reading)
    if is_ragged(what, reading):
        return read_ragged(data, origin, reading)
    return read_delimited(data, origin, reading, what)


def _read_zipped(data: bytes, origin: str, what: str, reading: Reading) -> Table | Arrays:
    with open_zip(data, origin) as archive:
        names = archive.namelist()
        if names and all(name.endswith(".npy") for name in names):
            return read_npz(archive, origin)
    if any(re.fullmatch(r"xl/workbook\w*\.xml", name) for name in names):
        return read_workbook(data, origin, what, reading)
    raise InputError(f"{origin}: this is a zip archive, but no xlsx workbook. {_CURE}")


def _refuse_other_formats(data: bytes, origin: str) -> None:
    # The oldest pickles have no mark, but end in a full stop.
    is_old_pickle = origin.lower().endswith((".pkl", ".pickle")) and data.endswith(b".")
    if is_old_pickle or _PICKLE.match(data):
        raise InputError(
            f"{origin}: this is a pickle, which is never opened because it can run code. {_CURE}"
        )
    for mark, kind in _UNREAD_FORMATS.items():
        if re.match(mark, data):
            raise InputError(f"{origin}: this is {kind}. {_CURE}")

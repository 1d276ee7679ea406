"""Bytes in any encoding to UTF-8."""

import codecs

import pyarrow as pa

from fastopt.inputs.formats.code_pages import detect_code_page
from fastopt.inputs.tables.reading import Reading
from fastopt.inputs.tables.table import listed
from fastopt.support.errors import InputError

# UTF-32 comes first, because its little-endian mark starts with UTF-16's.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def to_utf8(data: bytes, origin: str, reading: Reading) -> bytes:
    """The text as UTF-8 with no byte-order mark.

    `reading.encoding` serves only the files that are not Unicode, so that one code-page file can
    stand beside a UTF-8 one.
    """
    marked = _marked_encoding(data)
    if marked or not _is_utf8(data):
        encoding = marked or reading.encoding or _detected(data, origin, reading) or "utf-8"
        data = _decode(data, origin, encoding).encode()
    while data.startswith(codecs.BOM_UTF8):
        data = data.removeprefix(codecs.BOM_UTF8)
    return data


def _detected(data: bytes, origin: str, reading: Reading) -> str | None:
    """The detected code page, or None if the text has to be UTF-8."""
    if reading.known_spellings is None or data.startswith(codecs.BOM_UTF8):
        return None
    if b"\0" in data[:1000]:
        raise InputError(
            f"{origin}: this is neither text nor a known format, so it may be damaged. "
            "Export it again, or name its encoding with `encoding`."
        )
    guess = detect_code_page(data, origin, reading.known_spellings())
    if guess is None:
        return None
    reading.note(
        origin,
        f"not UTF-8, so read as {guess.code_page}, which gives {listed(guess.examples)}. "
        "If that is wrong, use `encoding`.",
    )
    return guess.code_page


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero half of each ASCII character.
    if data[1:4:2] == b"\0\0":
        return "utf-16-le"
    if data[0:4:2] == b"\0\0":
        return "utf-16-be"
    return None


def _is_utf8(data: bytes) -> bool:
    # Arrow checks the bytes in place, where `bytes.decode` would copy them.
    offsets = pa.array([0, len(data)], pa.int64()).buffers()[1]
    try:
        pa.LargeStringArray.from_buffers(1, offsets, pa.py_buffer(data)).validate(full=True)
    except pa.ArrowInvalid:
        return False
    return True


def _decode(data: bytes, origin: str, encoding: str) -> str:
    try:
        return data.decode(encoding)
    except LookupError:
        raise InputError(f"Unknown `encoding` {encoding!r}. Give a name such as cp1252.") from None
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"{origin}, line {line}: byte 0x{data[error.start]:02x} is not {encoding} text. "
            "Save the file as UTF-8, or name its encoding with `encoding` "
            "(cp1252 for Excel on Western Windows)."
        ) from None

"""Which code page a file is in, going by the evidence. Where that is thin, the user decides.

The clues, in turn: its ids match those of another table; it is spelt like a Western European
language, and chardet finds nothing much likelier; it has enough letters beyond ASCII, is spelt like
a language of another code page, and chardet clearly prefers that page.

It can still be wrong, so a note shows a few ids: Czech Jindřich has the bytes of a plausible Danish
Jindøich. `--encoding` applies only to files that are not Unicode.
"""

import unicodedata
from collections.abc import Iterable
from itertools import islice
from typing import NamedTuple, TypeAlias

from fastopt.inputs.formats.spelling import CODE_PAGES, is_plausible
from fastopt.inputs.tables.table import quoted
from fastopt.support.errors import InputError

Readings: TypeAlias = dict[str, list[str]]

_WESTERN = "cp1252"
_CELL_ENDS = bytes.maketrans(b',;\t\r"', b"\n" * 5)  # No character of two bytes ends in these.
_BLOCK_BYTES = 1 << 24
_SAMPLE_CELLS = 2000
_PLAUSIBLE_SHARE = 0.9
_CLEAR_LEAD = 1.5
_TELLING_LETTERS = 12  # Fewer spell a word in too many scripts.


class Guess(NamedTuple):
    code_page: str
    examples: list[str]


def detect_code_page(data: bytes, origin: str, known: Iterable[str]) -> Guess | None:
    """The code page of text that is not UTF-8, or None if it is rather damaged UTF-8."""
    cells = _foreign_cells(data)
    readings = {page: texts for page in CODE_PAGES if (texts := _decoded(cells, page))}
    matching = _best_matches(readings, known)
    shares = {page: _plausible_share(texts, page) for page, texts in matching.items()}
    ranked = _distinct({page: readings[page] for page in sorted(shares, key=lambda p: -shares[p])})
    if len(ranked) == 1:
        page = next(iter(ranked))
    else:
        needed = max([_PLAUSIBLE_SHARE, *shares.values()])
        page = _likeliest(cells, [page for page in ranked if shares[page] >= needed])
    # In a large Asian file, a few cells are valid UTF-8 by chance. Elsewhere none are.
    is_asian = page != "" and len(readings[page][0]) < len(cells[0])
    in_utf8 = sum(_decoded([cell], "utf-8") is not None for cell in cells)
    if in_utf8 > (len(cells) / 10 if is_asian else 0):
        return None
    if not page:
        raise _ambiguous(data, origin, cells, ranked)
    return Guess(page, [text.strip() for text in readings[page][:3]])


def _foreign_cells(data: bytes) -> list[bytes]:
    """The first distinct cells that are not ASCII."""
    found: dict[bytes, None] = {}
    start = 0
    while start < len(data) and len(found) < _SAMPLE_CELLS:
        end = data.find(b"\n", start + _BLOCK_BYTES) + 1 or len(data)
        if not (block := data[start:end]).isascii():
            cells = block.translate(_CELL_ENDS).split(b"\n")
            found |= dict.fromkeys(cell for cell in cells if not cell.isascii())
        start = end
    return list(islice(found, _SAMPLE_CELLS))


def _decoded(cells: list[bytes], encoding: str) -> list[str] | None:
    try:
        return [cell.decode(encoding) for cell in cells]
    except UnicodeDecodeError:
        return None


def _distinct(readings: Readings) -> Readings:
    """Of the code pages that read the cells alike, the first."""
    distinct: Readings = {}
    for page, texts in readings.items():
        if texts not in distinct.values():
            distinct[page] = texts
    return distinct


def _best_matches(readings: Readings, known: Iterable[str]) -> Readings:
    """The readings in which the most cells are ids of another table."""
    ids = {unicodedata.normalize("NFC", text.strip()) for text in known if not text.isascii()}
    matches = {page: sum(text.strip() in ids for text in texts) for page, texts in readings.items()}
    return {page: readings[page] for page in readings if matches[page] == max(matches.values())}


def _plausible_share(texts: list[str], page: str) -> float:
    return sum(is_plausible(text, page) for text in texts) / len(texts)


def _likeliest(cells: list[bytes], pages: list[str]) -> str:
    """The page that letter statistics clearly favour, or "". Western text need only keep up."""
    import chardet  # Here, so that Unicode files do not wait for it.

    sample = b" ".join(cells)
    fit = {
        page: chardet.detect(sample, include_encodings=[page], no_match_encoding=page)["confidence"]
        for page in {*pages, _WESTERN}
    }
    best = max(pages, key=fit.__getitem__, default="")
    if _WESTERN in pages:
        return _WESTERN if fit[best] <= _CLEAR_LEAD * fit[_WESTERN] else ""
    if not best or sum(not letter.isascii() for letter in sample.decode(best)) < _TELLING_LETTERS:
        return ""
    leads = all(fit[best] > _CLEAR_LEAD * fit[page] for page in pages if page != best)
    return best if leads and fit[best] >= fit[_WESTERN] else ""


def _ambiguous(data: bytes, origin: str, cells: list[bytes], readings: Readings) -> InputError:
    shown = dict(islice(readings.items(), 3))
    differing = (
        n for n, texts in enumerate(zip(*shown.values(), strict=True)) if len({*texts}) > 1
    )
    cell = next(differing, 0)
    line = data.count(b"\n", 0, data.find(cells[cell])) + 1
    choices = " or ".join(f"{quoted(texts[cell])} ({page})" for page, texts in shown.items())
    return InputError(
        f"{origin}, line {line}: the text is not UTF-8, and could be {choices}. "
        "Name its code page with `encoding`, or save the file as UTF-8."
    )

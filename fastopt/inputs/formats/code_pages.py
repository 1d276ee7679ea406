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
"""For each code page, the sampled cells as it decodes them."""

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
    readings = _readings(cells)
    matching = _best_matches(readings, known)
    shares = {page: _plausible_share(texts, page) for page, texts in matching.items()}
    most_plausible_first = sorted(shares, key=lambda page: -shares[page])
    ranked = _distinct({page: readings[page] for page in most_plausible_first})
    chosen: str | None
    if len(ranked) == 1:
        chosen = next(iter(ranked))
    else:
        needed = max([_PLAUSIBLE_SHARE, *shares.values()])
        chosen = _likeliest(cells, [page for page in ranked if shares[page] >= needed])
    # In a large Asian file, a few cells are valid UTF-8 by chance. Elsewhere none are.
    is_asian = chosen is not None and len(readings[chosen][0]) < len(cells[0])
    valid_by_chance = len(cells) / 10 if is_asian else 0
    valid_as_utf8 = sum(_decoded([cell], "utf-8") is not None for cell in cells)
    if valid_as_utf8 > valid_by_chance:
        return None
    if chosen is None:
        raise _ambiguous(data, origin, cells, ranked)
    return Guess(chosen, [text.strip() for text in readings[chosen][:3]])


def _foreign_cells(data: bytes) -> list[bytes]:
    """The first distinct cells that are not ASCII."""
    found: dict[bytes, None] = {}
    start = 0
    while start < len(data) and len(found) < _SAMPLE_CELLS:
        line_break = data.find(b"\n", start + _BLOCK_BYTES)
        end = line_break + 1 if line_break >= 0 else len(data)
        block = data[start:end]
        if not block.isascii():
            cells = block.translate(_CELL_ENDS).split(b"\n")
            found |= dict.fromkeys(cell for cell in cells if not cell.isascii())
        start = end
    return list(islice(found, _SAMPLE_CELLS))


def _readings(cells: list[bytes]) -> Readings:
    """The cells in each code page that can decode them all."""
    readings = {}
    for page in CODE_PAGES:
        if texts := _decoded(cells, page):
            readings[page] = texts
    return readings


def _decoded(cells: list[bytes], encoding: str) -> list[str] | None:
    try:
        return [cell.decode(encoding) for cell in cells]
    except UnicodeDecodeError:
        return None


def _distinct(readings: Readings) -> Readings:
    """The readings without repeats. Of code pages that read the cells alike, the first stays."""
    distinct: Readings = {}
    for page, texts in readings.items():
        if texts not in distinct.values():
            distinct[page] = texts
    return distinct


def _best_matches(readings: Readings, known: Iterable[str]) -> Readings:
    """The readings in which the most cells are ids of another table."""
    ids = {unicodedata.normalize("NFC", text.strip()) for text in known if not text.isascii()}
    matches = {page: sum(text.strip() in ids for text in texts) for page, texts in readings.items()}
    most = max(matches.values(), default=0)
    return {page: texts for page, texts in readings.items() if matches[page] == most}


def _plausible_share(texts: list[str], page: str) -> float:
    return sum(is_plausible(text, page) for text in texts) / len(texts)


def _likeliest(cells: list[bytes], pages: list[str]) -> str | None:
    """The page that letter statistics clearly favour. The Western one needs no lead."""
    if not pages:
        return None
    import chardet  # Here, so that Unicode files do not wait for it.

    sample = b" ".join(cells)
    fit = {
        page: chardet.detect(sample, include_encodings=[page], no_match_encoding=page)["confidence"]
        for page in {*pages, _WESTERN}
    }
    best = max(pages, key=fit.__getitem__)
    if _WESTERN in pages:
        return _WESTERN if fit[best] <= _CLEAR_LEAD * fit[_WESTERN] else None
    if sum(not letter.isascii() for letter in sample.decode(best)) < _TELLING_LETTERS:
        return None
    leads = all(fit[best] > _CLEAR_LEAD * fit[page] for page in pages if page != best)
    return best if leads and fit[best] >= fit[_WESTERN] else None


def _ambiguous(data: bytes, origin: str, cells: list[bytes], readings: Readings) -> InputError:
    """An error that shows the first cell on which the likeliest code pages disagree."""
    shown = dict(islice(readings.items(), 3))
    by_cell = zip(*shown.values(), strict=True)
    disputed = (cell for cell, texts in enumerate(by_cell) if len(set(texts)) > 1)
    cell = next(disputed, 0)
    line = data.count(b"\n", 0, data.find(cells[cell])) + 1
    choices = " or ".join(f"{quoted(texts[cell])} ({page})" for page, texts in shown.items())
    return InputError(
        f"{origin}, line {line}: the text is not UTF-8, and could be {choices}. "
        "Name its code page with `encoding`, or save the file as UTF-8."
    )

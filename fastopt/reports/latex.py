"""Tables for LaTeX. Any text compiles, with any engine and font encoding."""

import unicodedata
from collections.abc import Iterable

import pandas as pd

_SPELT = {
    **{sign: f"\\{sign}" for sign in "#$%&_{}"},
    # Bare, these would be read as options of the line break before them, or form ligatures.
    **{sign: f"{{{sign}}}" for sign in "[]*`"},
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': "''",
    "ß": r"\ss{}",
    "ø": r"\o{}",
}
# From each combining mark to the command that puts it on a letter.
_ACCENTS = {
    "\N{COMBINING GRAVE ACCENT}": "`",
    "\N{COMBINING ACUTE ACCENT}": "'",
    "\N{COMBINING CIRCUMFLEX ACCENT}": "^",
    "\N{COMBINING TILDE}": "~",
    "\N{COMBINING DIAERESIS}": '"',
    "\N{COMBINING RING ABOVE}": "r",
    "\N{COMBINING CARON}": "v",
    "\N{COMBINING CEDILLA}": "c",
}


def tabular(cells: pd.DataFrame, comments: Iterable[str], footnotes: Iterable[str] = ()) -> str:
    """A booktabs table. The first column is aligned left, and the others, of figures, right.

    The footnotes are printed below the table, and the comments are only in its source.
    """
    width = cells.shape[1]
    alignment = "l" + "r" * (width - 1)
    lines = [_comment(text) for text in comments]
    lines += [rf"\begin{{tabular}}{{{alignment}}}", r"\toprule", _row(cells.columns), r"\midrule"]
    lines += [_row(texts) for texts in cells.to_numpy().tolist()]
    lines.append(r"\bottomrule")
    lines += [rf"\multicolumn{{{width}}}{{l}}{{{escaped(text)}}} \\" for text in footnotes]
    lines.append(r"\end{tabular}")
    return "\n".join(lines) + "\n"


def _comment(text: str) -> str:
    return f"% {_on_one_line(text)}".encode("ascii", "replace").decode()


def _row(texts: Iterable[str]) -> str:
    name, *figures = map(escaped, texts)
    with_minus_signs = [figure.replace("-", "$-$") for figure in figures]
    return " & ".join([name, *with_minus_signs]) + r" \\"


def _on_one_line(text: str) -> str:
    return " ".join(text.split())


def escaped(text: str) -> str:
    """The text as LaTeX source. A character that has no glyph there is given by its code point."""
    composed = unicodedata.normalize("NFC", _on_one_line(text))
    spelt = "".join(map(_spelt, composed))
    return spelt.replace("--", "-{}-")  # Two hyphens would form a dash.


def _spelt(character: str) -> str:
    parts = unicodedata.normalize("NFD", character)
    letter = parts[0]
    marks = parts[1:]
    if character in _SPELT:
        return _SPELT[character]
    if character.isascii() and character.isprintable():
        return character
    if letter.isascii() and letter.isalpha() and marks in _ACCENTS:
        return f"\\{_ACCENTS[marks]}{{{letter}}}"
    return f"{{[}}U+{ord(character):04X}{{]}}"

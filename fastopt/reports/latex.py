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
_ACCENTS = dict(zip("\u0300\u0301\u0302\u0303\u0308\u030a\u030c\u0327", "`'^~\"rvc", strict=True))


def tabular(cells: pd.DataFrame, comments: Iterable[str], footnotes: Iterable[str] = ()) -> str:
    """The first column is aligned left, and the others, which hold figures, right.

    The footnotes are printed below the table, and the comments are only in its source.
    """
    header, *rows = (
        " & ".join([escaped(first), *(escaped(x).replace("-", "$-$") for x in figures)]) + r" \\"
        for first, *figures in [list(cells.columns), *cells.to_numpy().tolist()]
    )
    lines = [
        *(
            f"% {' '.join(comment.split())}".encode("ascii", "replace").decode()
            for comment in comments
        ),
        rf"\begin{{tabular}}{{l{'r' * (cells.shape[1] - 1)}}}",
        *(r"\toprule", header, r"\midrule", *rows, r"\bottomrule"),
        *(rf"\multicolumn{{{cells.shape[1]}}}{{l}}{{{escaped(x)}}} \\" for x in footnotes),
        r"\end{tabular}",
    ]
    return "\n".join(lines) + "\n"


def escaped(text: str) -> str:
    """A character that plain LaTeX has no glyph for is given by its code point."""
    spelt = "".join(map(_spelt, unicodedata.normalize("NFC", " ".join(text.split()))))
    return spelt.replace("--", "-{}-")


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

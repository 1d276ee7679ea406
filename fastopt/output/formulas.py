"""Keeping a spreadsheet from running an id in a CSV file as a formula."""

import pyarrow as pa
import pyarrow.compute as pc

# A sign before a plain word can call nothing, and many real ids look like that. An id that
# seems guarded already is guarded again, so that the guard can always be taken off.
_FORMULA = r"'*\s*(=|[-+@][\pL\pN_.-]*[^\pL\pN_.-])"


def is_formula(texts: pa.Array) -> pa.Array:
    return pc.match_substring_regex(texts, f"^{_FORMULA}")


def guarded(texts: pa.Array) -> pa.Array:
    """The texts with an apostrophe before each formula, which makes it text to a spreadsheet."""
    return pc.if_else(is_formula(texts), pc.utf8_replace_slice(texts, 0, 0, "'"), texts)


def unguarded(texts: pa.Array) -> pa.Array:
    """The texts without the apostrophes that `guarded` put in."""
    is_guarded = pc.match_substring_regex(texts, f"^'{_FORMULA}")
    return pc.if_else(is_guarded, pc.utf8_slice_codeunits(texts, 1), texts)

"""The words for yes and no."""

YES = frozenset({"yes", "y", "true", "1", "x", "\N{CHECK MARK}"})
NO = frozenset({"no", "n", "false", "0", ""})
# These are never acted on. They only lead to a warning or a proposal.
LIKE_YES = YES | {"ja", "oui", "si", "sí", "sì", "sim", "wahr", "vrai", "t", "\N{HEAVY CHECK MARK}"}
LIKE_NO = NO | {"nein", "nee", "nej", "non", "não", "falsch", "faux", "f"}
OWN_ANSWERS = ("anywhere",)
"""The yes/no columns that fastopt writes. They say how a row came about, not whether it counts."""


def are_yes_and_no(values: set[str]) -> bool:
    """Whether a column with these values seems to answer a question."""
    words = {value.casefold() for value in values} - {"maybe", "n/a", "-", "?"}
    if words in ({"0"}, {"1"}, {"f"}, {"x", "y"}):  # likelier a count or a label
        return False
    return bool(words) and words <= LIKE_YES | LIKE_NO

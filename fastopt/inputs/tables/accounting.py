"""The note that says which of a table's columns had a role, and which were not used."""

from collections.abc import Iterator, Sequence

from fastopt.inputs.tables.roles import ABSENT, CHOICE, IGNORE, PRESENT, RATING, ROLES_OF, key_of
from fastopt.inputs.tables.table import listed

MOST_COLUMNS_SHOWN = 20
_MEANINGS = {RATING.name: "score", CHOICE.name: "choices"}
_REMARKED_ON = (IGNORE, PRESENT, ABSENT)
"""The roles that the note covers in other sentences."""


def note_on_columns(
    what: str, taken: Sequence[tuple[str, str]], unused: Sequence[str], remarks: Sequence[str]
) -> str:
    """The note on one table. It is empty if every column went by its plain name.

    `taken` has pairs of header and role, and `unused` the other headers.
    """
    sentences = list(remarks)
    took = ", ".join(_renamed(what, taken))
    if took:
        sentences.insert(0, f"took {took}.")
    if unused:
        sentences.append(f"not used: {listed(unused, MOST_COLUMNS_SHOWN)}.")
    later = [sentence[0].upper() + sentence[1:] for sentence in sentences[1:]]
    return " ".join(sentences[:1] + later)


def _renamed(what: str, taken: Sequence[tuple[str, str]]) -> Iterator[str]:
    """A phrase for each role whose columns do not go by its plain name."""
    for role in ROLES_OF[what]:
        meaning = _MEANINGS.get(role.name, role.name)
        names = [header for header, own in taken if own == role.name]
        plain_names = {"", meaning, key_of(role.name), f"{role.name}es"}
        if role not in _REMARKED_ON and not plain_names.issuperset(map(key_of, names)):
            yield f"{listed(names)} as the {meaning}"

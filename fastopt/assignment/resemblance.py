"""The known ids that an unknown one may stand for. They are only ever shown, never acted on."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable
from typing import TypeAlias

_Keys: TypeAlias = Callable[[list[str]], set[str]]
"""Gives the keys of an id from its words. Two ids are alike in one way if they share a key."""

_WORD = re.compile(r"\d+|[^\W\d_]+")
_SHORTEST_MISTYPED = 4
_LONGEST_MISTYPED = 80
_MOST_WORDS_IN_A_PART = 8


def respellings(strangers: Collection[str], known: Iterable[str]) -> dict[str, list[str]]:
    """For each stranger, the ids that differ in accents, punctuation, word order or one letter."""
    return _matches(strangers, known, [(_whole, _whole), (_mistyped, _mistyped)])


def namesakes(strangers: Collection[str], known: Iterable[str]) -> dict[str, list[str]]:
    """For each stranger, the ids that it holds or is part of, as with Chess and Chess Club."""
    return _matches(strangers, known, [(_parts, _whole), (_whole, _parts)])


def _matches(
    strangers: Collection[str], known: Iterable[str], ways: list[tuple[_Keys, _Keys]]
) -> dict[str, list[str]]:
    """For each stranger, the known ids with which it shares a key in one of the `ways`.

    A way has one function for a stranger's keys, and one for a known id's. The keys are looked up,
    so no two ids are compared.
    """
    if not strangers:
        return {}
    strangers_with = defaultdict[tuple[int, str], list[str]](list)
    for stranger in strangers:
        words = _words(stranger)
        for way, (keys_of, _) in enumerate(ways):
            for key in keys_of(words):
                strangers_with[way, key].append(stranger)
    found = defaultdict[str, list[str]](list)
    for name in known:
        words = _words(name)
        alike: set[str] = set()
        for way, (_, keys_of) in enumerate(ways):
            for key in keys_of(words):
                alike.update(strangers_with.get((way, key), ()))
        for stranger in alike:
            found[stranger].append(name)
    return dict(found)


def _words(name: str) -> list[str]:
    """The words and numbers of an id, without case, accents, leading zeros or the word "and"."""
    letters = unicodedata.normalize("NFKD", name.casefold())
    plain = "".join(letter for letter in letters if not unicodedata.combining(letter))
    words = [word for word in _WORD.findall(plain) if word != "and"]
    # The brackets keep 1-12 apart from 11-2 once the words are joined.
    return [f"({word.lstrip('0')})" if word.isdecimal() else word for word in words]


def _whole(words: list[str]) -> set[str]:
    """The words joined as they stand and, if none is a number, in alphabetical order too."""
    keys = {"".join(words)}
    if all(word.isalpha() for word in words):
        keys.add("".join(sorted(words)))
    return keys - {""}


def _parts(words: list[str]) -> set[str]:
    """Each run of consecutive words, joined."""
    return {
        "".join(words[start : start + length])
        for start in range(len(words))
        for length in range(1, min(_MOST_WORDS_IN_A_PART, len(words) - start) + 1)
    }


def _mistyped(words: list[str]) -> set[str]:
    """The id with any one letter left out. Numbers and initials tell ids apart, and so stay."""
    text = "".join(word for word in words if word.isalpha() and len(word) > 1)
    labels = " ".join(word for word in words if not word.isalpha() or len(word) == 1)
    variants = {text}
    if _SHORTEST_MISTYPED <= len(text) <= _LONGEST_MISTYPED:
        variants |= {text[:k] + text[k + 1 :] for k in range(len(text))}
    return {f"{variant} {labels}" for variant in variants if variant}

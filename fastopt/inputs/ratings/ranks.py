"""Ranks, where 1 is best, as against scores, where the highest is."""

import re
from dataclasses import replace

import numpy as np

from fastopt.inputs.ratings.scores import Scores
from fastopt.inputs.tables.roles import words_of
from fastopt.support.arrays import Floats, Ints, sum_by
from fastopt.support.display import counted

_IN_WORDS = "first|second|third|fourth|fifth|sixth|seventh|eighth|ninth|tenth"
ORDINAL = rf"({_IN_WORDS}|\d\d?(?:st|nd|rd|th)?)"
CHOICE_WORD = r"(?:choice|preference|pref|pick|wish|priority|rank)"
_PLACE = re.compile(rf"{ORDINAL} ?(?:{CHOICE_WORD})?|{CHOICE_WORD} ?(?:no |number )?{ORDINAL}")


def place_in(text: str) -> int | None:
    """The place that is all that a text says: 2 for `2nd choice`, `Second` or `choice 2`."""
    found = _PLACE.fullmatch(words_of(text))
    return None if found is None else place_of(found[1] or found[2])


def place_of(ordinal: str) -> int:
    words = _IN_WORDS.split("|")
    return words.index(ordinal) + 1 if ordinal in words else int(ordinal.rstrip("stndrh"))


def as_the_user_says(scores: Scores) -> Scores:
    """Take the values as ranks if `ranks` says so. Without it or `scores`, warn if they look so."""
    reading = scores.source.reading
    if scores.is_ranking:
        return scores
    if reading.ranks:
        return without_zeros(ranking(scores, scores.rating))
    if reading.scores or reading.verbatim_ids:
        return scores
    if scores.is_called_rank or look_like_ranks(scores.users.codes, scores.rating):
        scores.source.note(
            "warning: the values look like ranks, but were read as scores, so the highest is the "
            "favourite. If 1 is the favourite, give `ranks=True`. `scores=True` silences this."
        )
    return scores


def ranking(scores: Scores, rank: Floats) -> Scores:
    """Equal ratings in the order of the ranks. A pair with no rank is no candidate."""
    return replace(scores, rating=np.where(np.isnan(rank), np.nan, 1.0), rank=rank, is_ranking=True)


def without_zeros(scores: Scores) -> Scores:
    assert scores.rank is not None
    unranked = scores.rank <= 0
    if unranked.any():
        cells = counted(int(unranked.sum()), "value")
        scores.source.note(f"ranks count from 1, so took {cells} of 0 or below as not ranked.")
    return scores.keep(~unranked)


def look_like_ranks(user: Ints, value: Floats) -> bool:
    """Whether the users who have several values tend to have 1 to k, in some order.

    Some always rank two services alike, or skip a number. Even those start at 1.
    """
    first = value[:1000]
    if np.any(first[np.isfinite(first)] % 1):
        return False
    given = np.isfinite(value) & (value > 0) & (user >= 0)
    user = user[given]
    value = value[given]
    k = np.bincount(user).astype(np.float64)  # each user's number of values
    has_several = k > 1
    # The values are taken for 1 to k if they have the same sum and the same sum of squares.
    has_sum = sum_by(user, value, len(k)) == k * (k + 1) / 2
    if not has_sum[has_several].any():
        return False
    has_squares = sum_by(user, value**2, len(k)) == k * (k + 1) * (2 * k + 1) / 6
    has_a_1 = np.bincount(user[value == 1], minlength=len(k)) > 0
    exact = (has_sum & has_squares)[has_several].mean()
    start_at_1 = has_a_1[has_several].mean()
    return bool(exact > 0.5 or (exact >= 0.25 and start_at_1 >= 0.9))

"""Scored pairs as read, and the checks that hold whatever shape they came in."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from fastopt.inputs.ratings.visits import Visits
from fastopt.inputs.tables import text_codes
from fastopt.inputs.tables.ids import IdColumn
from fastopt.inputs.tables.table import Table, quoted
from fastopt.support.arrays import Bools, Floats, Ints
from fastopt.support.display import counted
from fastopt.support.wording import options_to_paste

# Recommenders pad short lists with -inf, or with the lowest 32-bit float.
PADDING_SCORE = -3.4e38
PADDING_ID = "-1"
_LOWEST_RESCALED = 0.01


@dataclass(frozen=True)
class Scores:
    """The ratings as they were read, with one entry per pair.

    `source` holds no cells: it only words messages. `row` is each pair's row in it, or None
    where that is the pair's own position.
    """

    source: Table
    users: IdColumn
    services: IdColumn
    rating: Floats
    rank: Floats | None = None
    row: Ints | None = None
    is_matrix: bool = False
    is_ranking: bool = False
    is_called_rank: bool = False
    tied: Bools | None = None
    """Whether a tie-break, and not the user, gave the pair its rank. `save` writes this column."""
    empty_categories: Ints | None = None
    details: pa.Table | None = None
    """The users' other columns, as `Columns.details` gives them."""
    visits: Visits | None = None
    """Where the ratings go by round. Then `users` has an id for each visit, and so repeats some."""
    is_counted: bool = False
    """Whether each row counts 1, and the rows of a pair add up."""
    period_advice: str = ""
    """The option that would keep apart the rounds that were merged, if any were."""

    def rows(self, *pairs: int) -> list[int]:
        return [int(pair if self.row is None else self.row[pair]) for pair in pairs]

    def keep(self, wanted: Bools) -> "Scores":
        if wanted.all():
            return self
        empty = self.empty_categories
        return replace(
            self,
            empty_categories=None if empty is None else empty[wanted],
            users=self.users.take(wanted),
            services=self.services.take(wanted),
            rating=self.rating[wanted],
            rank=None if self.rank is None else self.rank[wanted],
            tied=None if self.tied is None else self.tied[wanted],
            row=np.flatnonzero(wanted) if self.row is None else self.row[wanted],
        )


def candidates(scores: Scores, top_n: int, rescale: bool) -> Scores:
    """The pairs that belong in the original lists: each once, with a rating above 0."""
    scores = _without_repeats(_without_gaps(scores))
    is_checked = not (scores.is_ranking or scores.is_counted or scores.source.reading.verbatim_ids)
    if is_checked and len(scores.rating) > 1 and np.ptp(scores.rating) == 0:
        scores.source.note(
            f"warning: all scores are equal ({scores.rating[0]:g}). "
            "That usually means that ids were mixed up before the scoring."
        )
    return _rescaled(scores) if rescale else _positive(scores, top_n)


def _without_gaps(scores: Scores) -> Scores:
    infinite = scores.rating == np.inf
    if infinite.any():
        message = "the score is infinite. Give a finite one, or leave it blank."
        raise scores.source.fault(message, *scores.rows(int(infinite.argmax())))
    scored = scores.rating > PADDING_SCORE
    if not scored.any():
        raise scores.source.fault("there are no scores. Give at least one rating above 0.")
    # A row with only a user or only a service in it skips nothing: it just lists them.
    skipped = np.count_nonzero(~scored & ~scores.services.blank & ~scores.users.blank)
    if not skipped:
        return scores.keep(scored)
    scores.source.note(f"skipped {counted(int(skipped), 'blank, NaN or padding score')}.")
    scores = scores.keep(scored)
    services = scores.services
    unscored = np.bincount(services.codes, minlength=len(services.ids)) == 0
    return replace(scores, services=services.without(unscored & (services.ids == PADDING_ID)))


def _without_repeats(scores: Scores) -> Scores:
    if not _has_repeats(scores):
        return scores
    if scores.is_counted or scores.source.reading.duplicates == "sum":
        return _summed(scores)
    # Of repeats that differ in rank the best is kept, so that row order cannot matter.
    keys = _pair_keys(scores)
    order = np.lexsort([keys] if scores.rank is None else [scores.rank, keys])
    repeats = np.flatnonzero(np.diff(keys[order]) == 0)
    earlier = order[repeats]
    later = order[repeats + 1]
    clashes = np.flatnonzero(scores.rating[earlier] != scores.rating[later])
    if len(clashes):
        first, second = sorted((earlier[clashes[0]], later[clashes[0]]))
        user = scores.users.ids[scores.users.codes[first]]
        service = scores.services.ids[scores.services.codes[first]]
        by_round = ""
        if scores.period_advice:
            option = options_to_paste([], [scores.period_advice])
            by_round = f"If they are of different rounds, add {option}. "
        raise scores.source.fault(
            f"user {quoted(user)} rates service {quoted(service)} both {scores.rating[first]} "
            f"and {scores.rating[second]}. {by_round}Keep one of the two, or for the latest row "
            "add: " + options_to_paste([], ["`duplicates='last'`"]),
            *scores.rows(first, second),
        )
    wanted = np.ones(len(keys), dtype=bool)
    wanted[later] = False
    return scores.keep(wanted)


def _summed(scores: Scores) -> Scores:
    """One row for each pair, with the sum of its ratings. They are added in rising order."""
    if scores.is_ranking:
        raise scores.source.fault("ranks do not add up. Leave out `duplicates='sum'`.")
    keys = _pair_keys(scores)
    if scores.is_counted:
        order = np.argsort(keys, kind="stable")
    else:  # so that the order of the rows cannot change a last digit
        ranks = [] if scores.rank is None else [scores.rank]
        order = np.lexsort([*ranks, scores.rating, keys])
    starts = np.flatnonzero(np.diff(keys[order], prepend=-1))
    rating = scores.rating.copy()
    rating[order[starts]] = np.add.reduceat(scores.rating[order], starts)
    is_first = np.zeros(len(keys), dtype=bool)
    is_first[order[starts]] = True
    return replace(scores, rating=rating).keep(is_first)


def _has_repeats(scores: Scores) -> bool:
    # Sorting the keys alone is several times faster than finding their order.
    keys = _pair_keys(scores)
    if len(keys) < text_codes.MANY_ROWS:
        keys.sort()
    else:
        middle = len(keys) // 2
        keys.partition(middle)
        with ThreadPoolExecutor(2) as pool:
            sorts = [pool.submit(half.sort) for half in (keys[:middle], keys[middle:])]
        for sort in sorts:
            sort.result()
    return bool(np.any(keys[1:] == keys[:-1]))


def _pair_keys(scores: Scores) -> Ints:
    keys = scores.users.codes.astype(np.int64)
    keys *= len(scores.services.ids)
    keys += scores.services.codes
    return keys


def _rescaled(scores: Scores) -> Scores:
    """Map the scores linearly: a logistic curve would round large dot products into ties."""
    lowest = scores.rating.min()
    highest = scores.rating.max()
    shortfall = (highest - scores.rating) / ((highest - lowest) or 1)
    return replace(scores, rating=1 - (1 - _LOWEST_RESCALED) * shortfall)


def _positive(scores: Scores, top_n: int) -> Scores:
    positive = scores.rating > 0
    if positive.all():
        return scores
    cure = "For logits or dot products, `rescale=True` makes all scores positive."
    if not positive.any():
        raise scores.source.fault(f"no score is above 0, so nobody has a candidate. {cure}")
    kept = scores.keep(positive)
    before = np.bincount(scores.users.codes)
    after = np.bincount(kept.users.codes, minlength=len(before))
    cut_short = int(np.count_nonzero((after < before) & (after < top_n)))
    if cut_short:
        scores.source.note(
            f"scores of 0 or below are not candidates, which cuts the top-{top_n} of "
            f"{counted(cut_short, 'user')} short. {cure}"
        )
    return kept

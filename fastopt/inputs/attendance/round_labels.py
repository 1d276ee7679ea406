"""The column that says which round a row is about: by number, by date or by any other label."""

import numpy as np

from fastopt.inputs.tables.headerless import is_number
from fastopt.inputs.tables.ids import read_ids
from fastopt.inputs.tables.label_order import has_time_of_day, is_whole_date, naturally
from fastopt.inputs.tables.number_columns import read_whole_numbers, refuse
from fastopt.inputs.tables.table import Table, listed
from fastopt.inputs.tables.time_spellings import FIRST_YEAR
from fastopt.inputs.tables.times import Moments, is_time, read_times
from fastopt.support.arrays import Ints
from fastopt.support.display import counted
from fastopt.support.limits import MAX_ROUNDS


def read_round_numbers(table: Table, column: int) -> Ints:
    """Each row's round, from 1. Numbers stand for themselves, and labels are put in order."""
    labels = read_ids(table, column).without_float_tails()
    refuse(table, column, labels.blank, "is no round. Fill it in, or remove the row.")
    texts = list(labels.ids)
    is_saved = table.reading.verbatim_ids
    # A first round from 1900 on is a year, a week such as 202601, or a date such as 20260301.
    are_codes = all(text.isdecimal() and int(text[:30]) >= FIRST_YEAR for text in texts)
    has_numbers = any(map(is_number, texts))
    are_times = not (is_saved and has_numbers) and all(map(is_time, texts))
    if has_numbers and not are_times and (is_saved or not are_codes):
        rounds = read_whole_numbers(table, column, 1, MAX_ROUNDS)
        if not is_saved and len(texts) < rounds.max() / 2:
            table.note(
                f"warning: only {len(texts):,} of the {rounds.max():,} rounds have a row, and the "
                "others are empty. If none is meant to be, number them 1, 2, 3."
            )
        return rounds
    if are_times or (not has_numbers and any(map(is_whole_date, texts))):
        rounds = _numbered(read_times(table, column, outcome=_numbered).moments)
    else:
        number_of = {text: k for k, text in enumerate(sorted(texts, key=naturally), start=1)}
        rounds = np.array([number_of[text] for text in texts])[labels.codes]
    _, first_rows = np.unique(rounds, return_index=True)
    order = labels.ids[labels.codes[first_rows]]
    reason = (
        "warning: as round numbers these would leave most rounds empty, so " if are_codes else ""
    )
    table.note(f"{reason}took {counted(len(order), 'round')} in the order {listed(order)}.")
    if are_times and any(map(has_time_of_day, texts)):
        table.note(
            "warning: each time of day is a round of its own. For a round a day, give "
            "`period='day'`."
        )
    return rounds


def _numbered(moments: Moments) -> Ints:
    """Each row's round, from 1. One moment is one round, however it is spelt."""
    return np.unique(moments, return_inverse=True)[1] + 1

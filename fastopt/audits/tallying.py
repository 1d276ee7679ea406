"""From a ledger, or from a table of lists, to the tallies that a run keeps as it goes."""

from collections import deque
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from fastopt.assignment.terms import Terms
from fastopt.assignment.wishes import Wishes
from fastopt.core.account import Account
from fastopt.core.attendance import Attendance
from fastopt.core.days import has_ratings_by_round
from fastopt.core.history import Counts, History
from fastopt.core.instance import Instance
from fastopt.core.option_records import Timing
from fastopt.core.pairs import Pairs
from fastopt.core.rounds import Round
from fastopt.core.scenario import Offer, Scenario, at_mean_values, replay
from fastopt.inputs.given_lists import GivenLists
from fastopt.live.connection import existing
from fastopt.live.kinds import LISTS, kind_of
from fastopt.live.ledger import Ledger
from fastopt.live.round_record import RoundRecord
from fastopt.live.totals import Totals
from fastopt.support.arrays import Bools, Ints, offsets_of, pair_keys, split_keys
from fastopt.support.display import counted, few
from fastopt.support.errors import InputError
from fastopt.support.limits import MAX_CAPACITY
from fastopt.support.lookup import PairFinder

UNSTATED = -1
"""In `Terms.places`, for a user who has no number of their own."""


def attendance_in(
    instance: Instance, lists: GivenLists, only_listed: bool, taking_part: Bools | None
) -> tuple[Attendance, list[str]]:
    """Who attended each round, and notes. A row counts even if its user is not `taking_part`."""
    everybody = np.arange(instance.n_users)
    by_round = instance.by_round
    arrivals = []
    unlisted = 0
    if only_listed and has_ratings_by_round(instance):
        raise InputError(
            "The ratings go by round, and so say who attends. Leave out `only_listed`."
        )
    for number, user, _ in lists.by_round(with_empty=by_round is not None):
        active = np.zeros(instance.n_users, np.bool_)
        active[user] = True
        listed = np.count_nonzero(active)
        if not only_listed:
            due = everybody if instance.arrivals is None else instance.arrivals[number - 1]
            active[due if taking_part is None else due[taking_part[due]]] = True
        arrivals.append(everybody if active.all() else np.flatnonzero(active))
        unlisted += int(np.count_nonzero(active) - listed)
    if has_ratings_by_round(instance):
        return _of_ratings_by_round(instance, arrivals)
    notes = []
    if unlisted:
        notes.append(
            f"In {unlisted:,} cases a user has no row in a round, and counts as having got "
            "nothing. If they were absent, give `only_listed=True`."
        )
    if taking_part is not None and not taking_part[lists.user].all():
        names = few(instance.user_ids[np.unique(lists.user[~taking_part[lists.user]])])
        notes.append(f"warning: the lists have users who take no part by `users`: {names}.")
    by_round = by_round and by_round.first(len(arrivals))
    return Attendance.of(replace(instance, arrivals=tuple(arrivals), by_round=by_round)), notes


def _of_ratings_by_round(instance: Instance, present: list[Ints]) -> tuple[Attendance, list[str]]:
    """The timeline's own attendance. `present` also has the users who are only in the lists."""
    attendance = Attendance.of(instance, Timing(rounds=len(present)))
    strays = sum(map(len, present)) - sum(int(active.sum()) for active in attendance)
    if not strays:
        return attendance, []
    note = (
        f"warning: in {counted(strays, 'case')} a user has a list in a round in which they rated "
        "nothing. Those places use capacity, and are worth 0."
    )
    return attendance, [note]


class _TalliedRound(NamedTuple):
    history: History


def tally_lists(scenario: Scenario, lists: GivenLists) -> tuple[Account, Counts]:
    """The tallies of lists that need not meet the quotas."""
    account = Account(scenario.instance.n_users)
    rows_by_round = lists.by_round(with_empty=scenario.instance.by_round is not None)
    finder_of = lru_cache(maxsize=1)(lambda top: PairFinder(top.user, top.service))

    def tally(offer: Offer, round: Round) -> _TalliedRound:
        _, user, service = next(rows_by_round)
        is_place = service >= 0
        position = finder_of(offer.top).positions_of(user[is_place], service[is_place])
        is_granted = np.zeros(len(offer.top), np.bool_)
        is_granted[position[position >= 0]] = True
        granted = is_granted[offer.active[offer.top.user]]
        booked = np.bincount(service[is_place], minlength=offer.top.n_services)
        account.add(round.pairs, round.active, granted, round.capacity, booked)
        counts = round.counts_after(granted)
        return _TalliedRound(replace(round.history, rounds=round.number, counts=counts))

    (last,) = deque(replay(scenario, tally), maxlen=1)
    # A round takes its quotas as handed out, so the services' totals are summed anew.
    counts = last.history.counts
    if scenario.instance.by_round is not None:
        counts = at_mean_values(counts, scenario)
    return account, Counts.of(counts.pairs, counts.attended, counts.listed, counts.granted)


def tally_places(
    lists: GivenLists, attendance: Attendance, terms: Terms, places: int | None
) -> tuple[Account, pd.DataFrame, list[str]]:
    """Any candidate counts, at the value that `assign` gives it. Also the users, and notes."""
    instance = attendance.instance
    is_place = lists.service >= 0
    held = _most_held(lists, instance.n_users)
    has_own = terms.places != UNSTATED
    most = places or int(held[~has_own].max(initial=1))
    terms = replace(terms, places=np.where(has_own, terms.places, min(most, MAX_CAPACITY)))
    keys = pair_keys(lists.user, lists.service)[is_place]
    wishes = Wishes(instance, terms).widened(np.unique(keys))
    pairs = replace(wishes.pairs, value=np.where(wishes.is_barred, 0, wishes.pairs.value))
    account = Account(instance.n_users)
    finder = PairFinder(pairs.user, pairs.service)
    first_choices = np.zeros(pairs.n_users, np.int64)
    for active, (_, user, service) in zip(attendance, lists.by_round(), strict=True):
        present = active[pairs.user]
        is_granted = np.zeros(len(pairs), np.bool_)
        is_granted[finder.positions_of(user[service >= 0], service[service >= 0])] = True
        booked = np.bincount(pairs.service[is_granted], minlength=pairs.n_services)
        account.add(pairs.where(present), active, is_granted[present], instance.capacity, booked)
        is_first = is_granted & (wishes.choice == 1) & ~wishes.is_barred
        first_choices += np.bincount(pairs.user[is_first], minlength=pairs.n_users)
    users = pd.DataFrame(
        {"user": pairs.user_ids, "rounds": account.attended, "grants": account.grants}
        | {"quality": account.quality}
        | dict.fromkeys(["fairness", "lottery_value", "lottery_ratio", "envy"], np.nan)
        | {"longest_drought": account.longest_drought, "satisfaction": account.quality}
        | {"first_choices": first_choices}
    )
    note = f"Real places are judged by satisfaction, here with {counted(most, 'place')} each"
    if has_own.any():
        note += " where `users` gives no number"
    note += "." if places else ": the most that anybody has. `places` sets another number."
    return account, users, [note, *_warnings_on_terms(instance, terms, keys, held)]


def _most_held(lists: GivenLists, n_users: int) -> Ints:
    """Per user: the most places that they have in any one round."""
    rows = pd.DataFrame({"round": lists.round, "user": lists.user})[lists.service >= 0]
    most = rows.value_counts().groupby("user").max()
    return np.asarray(most.reindex(range(n_users), fill_value=0), dtype=np.int64)


def _warnings_on_terms(instance: Instance, terms: Terms, keys: Ints, held: Ints) -> list[str]:
    """Of the places that break the terms. `keys` has the pair of each place."""
    warnings = []
    if len(barred := np.intersect1d(keys, terms.barred)):
        user, service = split_keys(barred)
        pairs = zip(instance.user_ids[user], instance.service_ids[service], strict=True)
        names = few([f"{who} in {where}" for who, where in pairs])
        warnings.append(f"warning: the lists have barred pairs, which are worth 0 here: {names}.")
    if len(over := instance.user_ids[held > terms.places]):
        warnings.append(f"warning: some users have more places than they may: {few(over)}.")
    return warnings


def tally_ledger(ledger: Ledger) -> tuple[Account, Counts]:
    """A pair's value in the counts is its mean over the rounds in which it was in the top-N."""
    with existing(ledger.path) as store:
        if kind_of(store) is not LISTS:
            raise InputError(
                f"The ledger {ledger.path} keeps places, and an audit is of top-N lists. "
                "fastopt status shows who has had the least."
            )
        counts = Totals.load(store).history(store.last_number).counts
        tracked = counts.pairs
        account = Account(counts.pairs.n_users)
        places = PairFinder(tracked.user, tracked.service)
        value = np.zeros(len(tracked))
        users = pd.Index(tracked.user_ids)
        services = pd.Index(tracked.service_ids)
        for number in range(1, store.last_number + 1):
            record = store.sheets(RoundRecord, number)
            row = users.get_indexer(pd.Index(record.user_ids))
            top = record.pairs[record.pairs["top"]]
            active = np.zeros(len(users), np.bool_)
            active[row] = True
            user = row[top["user"]]
            service = top["service"].to_numpy()
            offsets = offsets_of(np.bincount(user, minlength=len(users)))
            worth = top["value"].to_numpy(np.float64)
            pairs = Pairs(tracked.user_ids, record.service_ids, offsets, service.copy(), worth)
            shown = record.pairs["service"][record.pairs["shown"]]
            booked = np.bincount(shown, minlength=pairs.n_services)
            capacity = record.services["capacity"].to_numpy()
            account.add(pairs, active, top["shown"].to_numpy(), capacity, booked)
            known = services.get_indexer(pd.Index(record.service_ids))[service]
            value[places.positions_of(user, known)] += worth
    mean_value = value / np.maximum(counts.listed, 1)
    return account, replace(counts, pairs=replace(tracked, value=mean_value))

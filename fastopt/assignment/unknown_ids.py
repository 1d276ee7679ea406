"""Rows of barred or published pairs that name a user or a service which the data lacks.

Users leave and services close, so such a row is no fault in itself. It is one where the id looks
like a slip for a known one, and taking it at its word could change somebody's place.
"""

from collections.abc import Collection, Iterable
from itertools import product

import pandas as pd

from fastopt.assignment.resemblance import namesakes, respellings
from fastopt.core.instance import Instance
from fastopt.inputs.tables.table import Table, listed, quoted


def check_barred(table: Table, given: pd.DataFrame, instance: Instance, anywhere: bool) -> None:
    """Refuse a row that bars nothing, if the pair that it seems to mean could become a place.

    `anywhere` says that a user can get a service which they did not list.
    """
    new_users = _unknown(given["user"], instance.user_ids)
    new_services = _unknown(given["service"], instance.service_ids)
    if not new_users and not new_services:
        return
    users = _readings(new_users, instance.user_ids)
    services = _readings(new_services, instance.service_ids)
    barred = list(zip(given["user"], given["service"], strict=True))
    settled = set(barred)
    for user, service in barred:
        for who, where in product(users.get(user, [user]), services.get(service, [service])):
            if (who, where) not in settled and (anywhere or _has_listed(instance, who, where)):
                raise table.fault(
                    f"the row of {quoted(user)} and {quoted(service)} matches nothing in the data, "
                    f"but looks like a bar on {quoted(who)} and {quoted(where)}. Write one user "
                    "and one service in each row, spelt as in the data, or remove the row."
                )
    table.note(
        f"warning: {listed(new_users + new_services)} are not in the data, so their rows bar "
        "nothing."
    )


def check_published(table: Table, given: pd.DataFrame, instance: Instance) -> None:
    """Refuse a service that seems to be respelt, and name those that are taken as closed."""
    closed = _unknown(given["service"], instance.service_ids)
    respelt = respellings(closed, instance.service_ids)
    alike = namesakes(closed, instance.service_ids)
    published = set(given["service"])
    for service in closed:
        # Chess II may close while Chess goes on, and then both have published places.
        renamed = alike.get(service, [])
        if len(renamed) == 1 and renamed[0] in published:
            renamed = []
        if meant := respelt.get(service) or renamed:
            raise table.fault(
                f"the service {quoted(service)} is not in the data, but looks like "
                f"{listed(meant)}. Write one service in each row, spelt as in the data. If it has "
                "closed, list it in `capacities` with a capacity of 0."
            )
    if closed:
        table.note(
            f"warning: services that are not in the data are taken as closed: {listed(closed)}."
            + _first_likeness(alike)
        )
    unplaced = _unknown(instance.user_ids, given["user"])
    left = _unknown(given["user"], instance.user_ids)
    renamed_users = {user: ids for user, ids in _readings(left, unplaced).items() if ids}
    if renamed_users:
        table.note(
            "warning: users who are not in the data are taken to have left."
            f"{_first_likeness(renamed_users)} If they are one user, correct the id."
        )


def _unknown(ids: Iterable[str], known: Iterable[str]) -> list[str]:
    return sorted(set(ids) - set(known))


def _readings(strangers: list[str], known: Collection[str]) -> dict[str, list[str]]:
    """For each stranger, the known ids that it may stand for, if any."""
    respelt = respellings(strangers, known)
    alike = namesakes(strangers, known)
    return {name: respelt.get(name, []) + alike.get(name, []) for name in strangers}


def _has_listed(instance: Instance, user: str, service: str) -> bool:
    row = int(instance.user_ids.searchsorted(user))
    wishes = instance.service[instance.offsets[row] : instance.offsets[row + 1]]
    return service in instance.service_ids[wishes]


def _first_likeness(alike: dict[str, list[str]]) -> str:
    """A sentence on what the first stranger looks like, or nothing."""
    if not alike:
        return ""
    stranger = min(alike)
    return f" {quoted(stranger)} looks like {listed(alike[stranger])}."

"""From the sketches of a search to instances. Users and services without a wish are left out."""

from dataclasses import replace

import numpy as np

from fastopt.core.by_round import RoundCapacities
from fastopt.core.instance import Instance
from fastopt.generators.sketches import Sketch
from fastopt.generators.timeline_sketches import TimelineSketch
from fastopt.inputs.building import VisitRows, build_instance
from fastopt.support.arrays import Ints


def instance_of(sketch: Sketch | TimelineSketch, top_n: int) -> Instance:
    if isinstance(sketch, TimelineSketch):
        return _timeline_of(sketch, top_n)
    user, service, rating, rank = _rows_of(sketch).T
    wanted, service = np.unique(service, return_inverse=True)
    ids = _ids("u", len(sketch.lists)), _ids("s", len(wanted))
    capacity = np.array(sketch.capacity)[wanted]
    return build_instance(*ids, user, service, rating, capacity, rank=rank, top_n=top_n)


def _timeline_of(sketch: TimelineSketch, top_n: int) -> Instance:
    rows_by_kind = [_rows_of(kind) for kind in sketch.kinds]
    rows = [rows_by_kind[kind] for kind in sketch.order]
    round = np.repeat(np.arange(len(rows)), [len(own) for own in rows])
    user, service, rating, rank = np.concatenate(rows).T
    present, user = np.unique(user, return_inverse=True)
    wanted, service = np.unique(service, return_inverse=True)
    keys, visit = np.unique(round * len(present) + user, return_inverse=True)
    labels = [str(number) for number in range(1, len(rows) + 1)]
    visits = VisitRows(keys % len(present), keys // len(present), labels)
    ids = _ids("u", len(present)), _ids("s", len(wanted))
    seats = [np.array(sketch.kinds[kind].capacity)[wanted] for kind in sketch.order]
    timeline = build_instance(
        *ids, visit, service, rating, seats[0], rank=rank, visits=visits, top_n=top_n
    )
    assert timeline.by_round is not None
    capacities = tuple(RoundCapacities(np.arange(len(wanted)), own) for own in seats)
    return replace(timeline, by_round=replace(timeline.by_round, capacities=capacities))


def _rows_of(sketch: Sketch) -> Ints:
    """A row of user, service, rating and rank for each wish."""
    rows = [
        (user, service, rating, rank)
        for user, own in enumerate(sketch.lists)
        for rank, (service, rating) in enumerate(zip(*own, strict=True), 1)
    ]
    return np.array(rows)


def _ids(letter: str, count: int) -> list[str]:
    return [f"{letter}{number:0{len(str(count))}}" for number in range(1, count + 1)]

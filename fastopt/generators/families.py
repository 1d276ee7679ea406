"""The families by name, and the sizes that each of them takes."""

import math
from dataclasses import replace
from typing import Literal, TypeAlias, get_args

from fastopt.core.instance import DEFAULT_TOP_N, Instance
from fastopt.core.options import checked
from fastopt.generators import hard
from fastopt.generators.assembly import MAX_CANDIDATES, Size
from fastopt.generators.draws import Draws
from fastopt.generators.mixes import PAPER_TOP_N, Mix, mixed
from fastopt.generators.skewed import skewed
from fastopt.support import limits
from fastopt.support.errors import InputError, check_choice, check_whole
from fastopt.support.wording import flag_of

Family: TypeAlias = Literal[
    "synthetic-1",
    "synthetic-2",
    "synthetic-3",
    "synthetic-4",
    "synthetic-phoenix",
    "synthetic-toronto",
    "hard",
    "skewed",
]
FAMILIES: tuple[Family, ...] = get_args(Family)

MIXES: dict[Family, Mix] = {
    "synthetic-1": Mix(very_popular=0, popular=15, ordinary=25, unpopular=10),
    "synthetic-2": Mix(very_popular=5, popular=15, ordinary=15, unpopular=15),
    "synthetic-3": Mix(very_popular=10, popular=10, ordinary=10, unpopular=20),
    "synthetic-4": Mix(very_popular=15, popular=5, ordinary=5, unpopular=25),
}
_CITIES: dict[Family, Size] = {
    "synthetic-phoenix": Size(users=11_252, services=3_774, candidates=30, top_n=PAPER_TOP_N),
    "synthetic-toronto": Size(users=8_867, services=3_505, candidates=30, top_n=PAPER_TOP_N),
}
_PAPER_SIZE = Size(users=800, services=50, candidates=30, top_n=PAPER_TOP_N)
_FIXED_SIZES = {**dict.fromkeys(MIXES, _PAPER_SIZE), **_CITIES, "hard": hard.SIZE}
_LIMITS = {"users": limits.MAX_PAIRS, "services": limits.MAX_GENERATED_SERVICES}


@checked
def generate(
    family: Family,
    *,
    seed: int = 0,
    users: int | None = None,
    services: int | None = None,
    candidates: int | None = None,
    top_n: int | None = None,
) -> Instance:
    """Make up an instance. The same arguments give the same instance on every machine.

    Args:
        family: `synthetic-1` to `synthetic-4` (the paper's size, with rising contention),
            `synthetic-phoenix` or `synthetic-toronto` (the sizes of its Yelp sets, with none of
            their data), `hard` (small, and hard for F-FAST) or `skewed` (any size).
        seed: Which member of the family.
        users: For `skewed`. By default 1,000.
        services: For `skewed`. By default a tenth of the users, and at least 50.
        candidates: How many services each user rates. By default 20 in `skewed`, and 30 in the
            synthetic sets.
        top_n: The list length N: 5, or 3 in `hard`. Only `skewed` fits its capacities to it.

    >>> fastopt.generate("skewed", users=200, seed=1).n_users
    200
    """
    check_choice("family", family, FAMILIES)
    asked = {"users": users, "services": services, "candidates": candidates, "top_n": top_n}
    given: dict[str, int] = {}
    for name, count in asked.items():
        if count is not None:
            check_whole(f"`{name}`", count, at_least=1, at_most=_LIMITS.get(name, math.inf))
            given[name] = int(count)
    size = _free_size(given) if family == "skewed" else _fixed_size(family, given)
    _check_fits(size)
    draws = Draws(family, seed)
    if family in MIXES:
        instance = mixed(MIXES[family], draws, size)
    elif family == "hard":
        instance = hard.hard(seed)
    else:  # the cities are skewed too
        instance = skewed(draws, size)
    options = "".join(f" {flag_of(name)} {count}" for name, count in given.items())
    description = f"Synthetic, made by: fastopt generate {family} {flag_of('seed')} {seed}{options}"
    return replace(instance.with_top_n(top_n), name=family, description=description)


def _free_size(given: dict[str, int]) -> Size:
    """The size of a `skewed` instance, with defaults for what is not given."""
    users = given.get("users", 1000)
    services = given.get("services", max(users // 10, 50, given.get("candidates", 0)))
    candidates = given.get("candidates", min(20, services))
    return Size(users, services, candidates, top_n=given.get("top_n", DEFAULT_TOP_N))


def _fixed_size(family: Family, given: dict[str, int]) -> Size:
    """The family's own size. Only its candidates can be changed, and in `hard` not even those."""
    size = _FIXED_SIZES[family]
    fixed = {"users": size.users, "services": size.services}
    if family == "hard":
        fixed["candidates"] = size.candidates
    for name, count in fixed.items():
        if name in given and given[name] != count:
            raise InputError(
                f"{family} always has {count:,} {name}. "
                f"Leave out `{name}`, or use the family skewed."
            )
    return size._replace(candidates=given.get("candidates", size.candidates))


def _check_fits(size: Size) -> None:
    most_candidates = min(size.services, MAX_CANDIDATES)
    if size.candidates > most_candidates:
        raise InputError(
            f"A user can rate at most {most_candidates} of {size.services:,} "
            f"services, not {size.candidates:,}. Lower `candidates`."
        )
    if max(size.users * size.candidates, size.services) > limits.MAX_PAIRS:
        raise InputError(
            f"That is more than the limit of {limits.MAX_PAIRS:,} pairs or services. "
            "Lower `users`, `services` or `candidates`."
        )

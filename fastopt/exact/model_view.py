"""How a whole model shows itself: its maths, its sizes, and tables of its parts."""

from collections.abc import Iterable

import pandas as pd

from fastopt.exact.solvers.interface import Member
from fastopt.exact.whole_model import WholeModel
from fastopt.support.display import Formula, ShownTable, View, counted

# Up to here a model is built in about a second, so that showing it is worth building it.
_MOST_TERMS_TO_BUILD = 100_000
_MOST_REQUIREMENTS_SHOWN = 8
_IDS = ["user", "service", "round"]


def view_of(model: WholeModel) -> View:
    problem = model.problem
    requirements = model.additions.requirements
    language = "CP-SAT" if model.route == "cpsat" else "Pyomo"
    of_round = "" if problem.single_round is None else f", round {problem.single_round.number}"
    title = f"{problem.name}{of_round}, in {language}"
    maths = problem.maths
    notes = [f"Required: {each.label}" for each in requirements[:_MOST_REQUIREMENTS_SHOWN]]
    if hidden := len(requirements) - len(notes):
        notes.append(f"And {counted(hidden, 'more requirement')}.")
    if not (
        model.is_built or (len(problem.space.pairs) and problem.size.terms <= _MOST_TERMS_TO_BUILD)
    ):
        size = f"about {problem.size.variables:,.0f} variables, and not yet built"
        return View(f"{title}: {size}", notes=notes, maths=maths)
    adapter = model.adapter
    if adapter.has_own_objective:
        maths = [Formula("min ..." if adapter.minimises else "max ...", "your own"), *maths[1:]]
    variables, constraints = adapter.sizes()
    rows = [
        (family, kind, count)
        for kind, sizes in (("variables", variables), ("constraints", constraints))
        for family, count in sizes.items()
    ]
    totals = (
        counted(sum(variables.values()), "variable"),
        counted(sum(constraints.values()), "constraint"),
    )
    table = ShownTable(pd.DataFrame(rows, columns=["family", "kind", "count"]))
    return View(f"{title}: {', '.join(totals)}", [table], notes, maths)


def table_of(model: WholeModel, members: Iterable[Member]) -> pd.DataFrame:
    """A row for each variable or constraint, with the ids that it is about."""
    members = list(members)
    table = pd.DataFrame([each[:3] for each in members], columns=["family", "position", "name"])
    has_rounds = model.problem.space.round_of is not None
    ids = [pd.DataFrame(columns=_IDS if has_rounds else ["user", "service"])]
    for family, own in table.dropna().groupby("family"):
        if (index := model.names.index_of(str(family))) is not None:
            rows = index.filter(_IDS).iloc[own["position"].astype(int)]
            ids.append(rows.set_index(own.index).astype(object))
    details = pd.DataFrame([each.details for each in members])
    return table[["name", "family"]].join(pd.concat(ids)).join(details)

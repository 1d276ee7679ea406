"""Holding an answer that was found earlier to a user's constraints."""

import numpy as np
import pandas as pd

from fastopt.core.proof import Status
from fastopt.core.requirements import Requirement
from fastopt.core.tolerances import SLACK
from fastopt.exact.grant_space import Grants
from fastopt.exact.whole_model import WholeModel
from fastopt.support.deadline import Deadline


def constraints_broken_by(
    model: WholeModel, grants: Grants, shown: pd.DataFrame, deadline: Deadline
) -> str | None:
    """The names of the constraints that the grants break. None where time runs out.

    This uses the model up.
    `shown` has the user and service of every place in the lists, fills included.
    """
    additions = model.additions
    pairs = model.problem.space.pairs
    broken = [each.label for each in additions.requirements if not each.holds_for(grants)]
    for users, services, _, limit in additions.at_most:
        own = shown if users is None else shown[shown["user"].isin(pairs.user_ids[users])]
        own = own if services is None else own[own["service"].isin(pairs.service_ids[services])]
        if len(own) > limit + SLACK and not broken:
            broken.append(f"a limit of {limit:g}, which fills count against")
    if broken or not additions.is_opaque:
        return "; ".join(broken)
    # Only the solver knows native constraints, so it gets a model that leaves it no other answer.
    everything = np.arange(len(grants))
    signs = 2 * grants - 1
    additions.requirements.append(Requirement("as stored", everything, signs, float(grants.sum())))
    answer = model.any_answer(deadline, without=())
    if answer.status == Status.INFEASIBLE or answer.is_flattered:
        return "one of the native model"
    return None if answer.grants is None else ""

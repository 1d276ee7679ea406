"""The steps before and after the main solve, which only some problems have."""

from fastopt.exact.grant_space import Grants
from fastopt.exact.model import Model
from fastopt.exact.result import CheckedResult, SearchState
from fastopt.exact.whole_model import WholeModel
from fastopt.support.deadline import Deadline


class Stages:
    """An `Attempt` that needs any of these steps inherits from this too. Here they add nothing."""

    def extend(self, model: Model) -> None:
        """Add what the user has stated as a function, other than their constraints."""

    def first_stage(
        self,
        model: WholeModel,
        deadline: Deadline,
        start: Grants | None = None,
        is_unaided: bool = False,
    ) -> None:
        """Optimise what ranks above the objective, under the user's constraints too.

        Where it `is_unaided`, the solver is shown nothing that our own algorithms found.
        """

    def solve(
        self, model: WholeModel, state: SearchState, deadline: Deadline, start: Grants | None = None
    ) -> None:
        """The main solve of the whole model."""
        model.solve(state, deadline, start)

    def complete(self, model: WholeModel, deadline: Deadline) -> None:
        """Settle that first stage by any route, for a model that is to be read or exported."""

    def update(self, model: WholeModel) -> None:
        """Hand a built model what the first stage has settled."""

    def break_ties(
        self, result: CheckedResult, model: WholeModel, deadline: Deadline
    ) -> CheckedResult:
        """Choose among the optima, by something that ranks below the objective."""
        return result

    def why_infeasible(self, model: WholeModel, deadline: Deadline) -> str:
        """The cause, where there is more to say than which constraints clash."""
        return ""


def stages_of(model: WholeModel) -> Stages:
    return model.attempt if isinstance(model.attempt, Stages) else Stages()


def extended(model: WholeModel) -> WholeModel:
    """Hand the model to the user's functions: a measure of their own, and `constraints`."""
    stages_of(model).extend(Model(model))
    constraints = model.settings.constraints
    if constraints is not None and len(model.problem.space.pairs):
        model.take_stock(constraints(Model(model)))
    return model

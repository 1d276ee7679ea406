"""The ceilings of a grid. Each is a task of its own, which all methods on the same rounds share."""

from dataclasses import asdict

from fastopt.analysis.tradeoff import split_loss
from fastopt.core.attendance import Attendance
from fastopt.core.instance import Instance
from fastopt.core.option_records import Timing
from fastopt.grid.task import Figures


def ceiling_arguments(instance: Instance, timing: Timing) -> dict[str, object]:
    """The options on which a ceiling depends. On a fixed user set, there are none."""
    arguments = asdict(timing)
    if timing.noise is not None:
        return arguments
    del arguments["noise"], arguments["persistence"]
    if instance.arrivals is not None:
        del arguments["seed"]
    elif Attendance.of(instance, timing).is_fixed:
        return {}
    return arguments


def with_split_loss(run: Figures, ceiling: Figures) -> Figures:
    """A run's figures, with its loss split into the price of fairness and the avoidable loss."""
    if "error" in run:
        return run
    if "error" in ceiling:
        return run | {"error": f"The run ended, but its ceiling failed: {ceiling['error']}"}
    return run | split_loss(
        run["quality"], run["ilp_quality"], ceiling["ceiling"], run.get("unused", 0)
    )

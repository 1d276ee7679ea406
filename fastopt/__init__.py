"""Exact solvers and FAST heuristics for fair recommendation under capacity limits."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from fastopt.analysis.catalogue import instance_names, methods, models
    from fastopt.analysis.comparison import Comparison, compare
    from fastopt.analysis.evaluating import Evaluation
    from fastopt.analysis.exporting import export
    from fastopt.analysis.frontiers import Frontier, frontier
    from fastopt.analysis.inspecting import Inspection, inspect
    from fastopt.analysis.seats import SeatValues, seat_values
    from fastopt.analysis.solution import Solution
    from fastopt.analysis.solving import build, solve
    from fastopt.analysis.worst_cases import WorstCase, worst_case
    from fastopt.assignment.frontier import AssignFrontier, assign_frontier
    from fastopt.assignment.result import Assignment
    from fastopt.assignment.term import assign
    from fastopt.audits.auditing import Audit, audit
    from fastopt.core.history import Counts, History
    from fastopt.core.instance import Instance
    from fastopt.core.pairs import Pairs
    from fastopt.core.proof import Proof, Status
    from fastopt.core.rounds import Allocation, Method, Round
    from fastopt.exact.model import Model
    from fastopt.exact.second_opinion import SecondOpinion
    from fastopt.generators import generate
    from fastopt.grid.running import bench
    from fastopt.grid.summary import Summary, summarise
    from fastopt.inputs import load, save
    from fastopt.inputs.reviews import from_reviews
    from fastopt.live.ledger import Ledger
    from fastopt.live.ledger_results import LedgerStatus, LiveRound
    from fastopt.live.places_status import PlacesStatus
    from fastopt.paper.reproduction import Reproduction, reproduce
    from fastopt.records.ranking import leaderboard
    from fastopt.simulation.following import follow
    from fastopt.simulation.policies import Request, online
    from fastopt.simulation.run_result import Run
    from fastopt.simulation.simulating import run
    from fastopt.support.errors import FastoptError, InputError, SolveError

__version__ = "0.4.0"

__all__ = [
    "Allocation",
    "AssignFrontier",
    "Assignment",
    "Audit",
    "Comparison",
    "Counts",
    "Evaluation",
    "FastoptError",
    "Frontier",
    "History",
    "InputError",
    "Inspection",
    "Instance",
    "Ledger",
    "LedgerStatus",
    "LiveRound",
    "Method",
    "Model",
    "Pairs",
    "PlacesStatus",
    "Proof",
    "Reproduction",
    "Request",
    "Round",
    "Run",
    "SeatValues",
    "SecondOpinion",
    "Solution",
    "SolveError",
    "Status",
    "Summary",
    "WorstCase",
    "assign",
    "assign_frontier",
    "audit",
    "bench",
    "build",
    "compare",
    "export",
    "follow",
    "from_reviews",
    "frontier",
    "generate",
    "inspect",
    "instance_names",
    "leaderboard",
    "load",
    "methods",
    "models",
    "online",
    "reproduce",
    "run",
    "save",
    "seat_values",
    "solve",
    "summarise",
    "worst_case",
]

# Names are imported on first use, so that the command line starts without pandas or a solver.
_HOMES = {
    "assignment.term": ("assign",),
    "analysis.catalogue": ("instance_names", "methods", "models"),
    "analysis.comparison": ("Comparison", "compare"),
    "analysis.evaluating": ("Evaluation",),
    "analysis.exporting": ("export",),
    "analysis.frontiers": ("Frontier", "frontier"),
    "analysis.inspecting": ("Inspection", "inspect"),
    "assignment.frontier": ("AssignFrontier", "assign_frontier"),
    "analysis.seats": ("SeatValues", "seat_values"),
    "analysis.solution": ("Solution",),
    "analysis.solving": ("build", "solve"),
    "analysis.worst_cases": ("WorstCase", "worst_case"),
    "audits.auditing": ("Audit", "audit"),
    "core.history": ("Counts", "History"),
    "core.instance": ("Instance",),
    "core.pairs": ("Pairs",),
    "core.proof": ("Proof", "Status"),
    "core.rounds": ("Allocation", "Method", "Round"),
    "exact.model": ("Model",),
    "exact.second_opinion": ("SecondOpinion",),
    "generators": ("generate",),
    "grid.running": ("bench",),
    "grid.summary": ("Summary", "summarise"),
    "inputs": ("load", "save"),
    "inputs.reviews": ("from_reviews",),
    "live.ledger": ("Ledger",),
    "live.ledger_results": ("LedgerStatus", "LiveRound"),
    "live.places_status": ("PlacesStatus",),
    "paper.reproduction": ("Reproduction", "reproduce"),
    "records.ranking": ("leaderboard",),
    "assignment.result": ("Assignment",),
    "simulation.following": ("follow",),
    "simulation.policies": ("Request", "online"),
    "simulation.run_result": ("Run",),
    "simulation.simulating": ("run",),
    "support.errors": ("FastoptError", "InputError", "SolveError"),
}


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"fastopt.{module}"), name)
    raise AttributeError(f"module 'fastopt' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]

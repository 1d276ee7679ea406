"""The solvers' options that can void a proof, from the lists of HiGHS 1.16 and CP-SAT 9.15.

The others steer the search, stop it early, or write logs and files. A bound survives those.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple, SupportsFloat

from fastopt.support.errors import InputError


class _Unsafe(NamedTuple):
    """These options are safe only from `lowest` to `highest`. Switches count as 0 and 1."""

    names: str
    lowest: float
    highest: float
    harm: str


_TOLERANCE = "it can take a worse answer for the best, or a valid one for infeasible"
_OTHER_MODEL = "it solves another model"
_PRESOLVES = "it presolves, which certifies wrong optima on such large integers"
_ABORTS = "it can end the process"
_NO_CROSSOVER = ("off", "choose")
_FOR_HIGHS = (
    _Unsafe("objective_bound", math.inf, math.inf, "it proves nothing beyond that value"),
    _Unsafe("solve_relaxation", 0, 0, _OTHER_MODEL),
    _Unsafe("infinite_cost infinite_bound", 1e20, math.inf, _OTHER_MODEL),
    _Unsafe("small_matrix_value", 0, 1e-9, "it drops small coefficients"),
    _Unsafe("user_objective_scale user_bound_scale", 0, 0, "it undoes fastopt's scaling"),
    _Unsafe("simplex_dualize_strategy", -1, 0, _ABORTS),
    _Unsafe("mip_feasibility_tolerance", 1e-9, 1e-6, _TOLERANCE),
    _Unsafe("primal_feasibility_tolerance dual_feasibility_tolerance", 1e-9, 1e-7, _TOLERANCE),
    _Unsafe("primal_residual_tolerance dual_residual_tolerance", 0, 1e-7, _TOLERANCE),
    _Unsafe("kkt_tolerance optimality_tolerance", 1e-9, 1e-7, _TOLERANCE),
    _Unsafe("ipm_optimality_tolerance", 0, 1e-8, _TOLERANCE),
    _Unsafe("pdlp_optimality_tolerance qp_regularization_value", 0, 1e-7, _TOLERANCE),
)
_FOR_CPSAT = (
    _Unsafe("cp_model_presolve use_lns use_lns_only", 0, 0, _PRESOLVES),
    _Unsafe("use_objective_shaving_search", 0, 0, _PRESOLVES),
    _Unsafe("variables_shaving_level", -1, 0, _PRESOLVES),
    _Unsafe("fix_variables_to_their_hinted_value", 0, 0, "it searches nothing but the start"),
    _Unsafe("use_exact_lp_reason", 1, 1, "it trusts floating-point bounds"),
    _Unsafe("use_optional_variables", 0, 0, "it is known to cut off solutions"),
    _Unsafe("disable_constraint_expansion", 0, 0, _OTHER_MODEL),
    _Unsafe("instantiate_all_variables", 1, 1, "it leaves variables without a value"),
    _Unsafe("optimize_with_max_hs", 0, 0, "it takes its bound from a floating-point solver"),
    _Unsafe("debug_crash_on_bad_hint debug_crash_if_presolve_breaks_hint", 0, 0, _ABORTS),
    _Unsafe("check_drat_proof output_drat_proof", 0, 0, _ABORTS),
)


def refuse_unsafe_for_highs(options: Mapping[str, object]) -> None:
    """Check values as HiGHS reads them back, and not as text such as `on`."""
    _refuse("HiGHS", options, _FOR_HIGHS)
    if "pdlp" in str(options.get("solver", "")) or options.get("run_crossover") in _NO_CROSSOVER:
        raise InputError(
            "With solver=pdlp, or without crossover, HiGHS stops near the optimum of an LP and "
            "gives that value as its bound. Leave that option out."
        )


def refuse_unsafe_for_cpsat(options: Mapping[str, object]) -> None:
    _refuse("CP-SAT", options, _FOR_CPSAT)
    if options.get("subsolver_params"):
        raise InputError("subsolver_params can hold options that void the proof. Leave it out.")
    for name in ("subsolvers", "extra_subsolvers"):
        subsolvers = str(options.get(name, ""))
        if "shaving" in subsolvers or "max_hs" in subsolvers:
            raise InputError(f"In {name}, shaving and max_hs can void the proof. Leave them out.")


def _refuse(solver: str, options: Mapping[str, object], table: tuple[_Unsafe, ...]) -> None:
    for names, lowest, highest, harm in table:
        for name in options.keys() & names.split():
            value = options[name]
            if isinstance(value, SupportsFloat) and lowest <= float(value) <= highest:
                continue
            cure = "Leave it out"
            if lowest < highest:
                cure += f", or keep it from {lowest:g} to {highest:g}"
            raise InputError(f"With {name}={value}, {solver} can void its proof: {harm}. {cure}.")

"""`horizon` beside its whole model, matched gaps and the frontier. It takes about 4 minutes.

Usage: python benchmarks/many_rounds.py [FOLDER_OF_PUBLIC_DATA]
"""

import math
import resource
from typing import Final, Unpack

from timing import public_data

import fastopt
from fastopt.analysis.specification import Specification
from fastopt.core.options import RunOptions
from fastopt.core.proof import Proof
from fastopt.core.settings import Settings
from fastopt.exact.problems.horizon import Horizon
from fastopt.exact.solve import model_of, solve_model
from fastopt.exact.whole_model import WholeModel
from fastopt.support.deadline import Deadline

MIXES: Final = "synthetic-1", "synthetic-2", "synthetic-3", "synthetic-4"
CITIES = "synthetic-toronto", "synthetic-phoenix"


def ten_rounds(instance: fastopt.Instance) -> Horizon:
    return Horizon.stated(Specification(instance, "horizon", {"rounds": 10}))


def by_prices(instance: fastopt.Instance, gap: float, seconds: float) -> Proof:
    """Solve until the gap is this narrow."""
    deadline = Deadline(seconds)
    model = model_of(ten_rounds(instance), Settings(gap=gap), deadline)
    proof = solve_model(model, deadline).proof
    report(instance.name, proof)
    return proof


def by_whole_model(instance: fastopt.Instance, solver: str, seconds: float) -> None:
    """The solver gets neither the bound nor the answer that pricing has."""
    problem = ten_rounds(instance)
    model = WholeModel(problem, Settings(solver=solver))
    model.prepare(Deadline(seconds))
    deadline = Deadline(seconds)
    state = model.search_state(deadline)
    model.solve(state, deadline)
    report(f"  whole model in {solver}", state.conclude(solver).proof)


def report(what: str, proof: Proof) -> None:
    gap = "no answer" if proof.gap is None else f"gap {proof.gap:.4%}"
    print(f"{what:<24} {proof.status}, {gap}, {proof.seconds:.2f} s", flush=True)


def matched_gap(instance: fastopt.Instance, method: str, **options: Unpack[RunOptions]) -> None:
    clock = Deadline(math.inf)
    limited = options | {"time_limit": 9}
    row = fastopt.compare(instance, method, matched_gap=True, **limited).table.iloc[0]
    points = f"{100 * row['matched_gap']:.4f} to {100 * row['matched_gap_bound']:.4f} points"
    print(f"{instance.name}, {method} {options}: {points}, {clock.elapsed:.1f} s", flush=True)


def frontier(instance: fastopt.Instance) -> None:
    clock = Deadline(math.inf)
    points = fastopt.frontier(instance).points.dropna(subset="quality")
    gaps = sorted(1 - points["quality"] / points["quality_bound"])
    widest = ", ".join(f"{gap:.4%}" for gap in gaps[-2:])
    print(f"{instance.name}: {len(points)} points, widest gaps {widest}, {clock.elapsed:.1f} s")


def main() -> None:
    fastopt.solve(fastopt.generate("synthetic-4", seed=99), "horizon", rounds=10)
    fastopt.frontier("four-diners")
    mixes = list(map(fastopt.load, MIXES))
    public = public_data()
    print("horizon, 10 rounds: proven within 30 s, or for the larger sets within 0.02% in 60 s")
    timed = [(each, by_prices(each, gap=0, seconds=30)) for each in mixes]
    larger = [*public, *map(fastopt.load, CITIES)]
    timed += [(each, by_prices(each, gap=2e-4, seconds=60)) for each in larger]
    print(f"peak memory: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20:.1f} GB")
    print("seeds 1 to 10")
    for mix in MIXES:
        for seed in range(1, 11):
            by_prices(fastopt.generate(mix, seed=seed), gap=0, seconds=30)
    print("matched gap, 50 rounds: a range of at most 0.02 points, in 10 s")
    for instance in [*mixes, *public]:
        for method in ("planned", "f-fast"):
            matched_gap(instance, method)
    for instance in [mixes[1], *public[1:]]:  # synthetic-2 and wpi-projects
        matched_gap(instance, "planned", attendance=0.6)
    print("frontier: every point within 0.05%")
    for instance in public:
        frontier(instance)
    for instance, proof in timed:
        print(f"{instance.name}, in ten times as long")
        for solver in ("highs", "cpsat"):
            by_whole_model(instance, solver, 10 * proof.seconds)


if __name__ == "__main__":
    main()

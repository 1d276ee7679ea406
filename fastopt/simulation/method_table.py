"""The built-in methods. Help, tables, plots, reports and docs all read them from here.

`--help` must be quick, so a method's code is imported only when the method is made.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

from fastopt.core.options import CONTROLS, SolverOptions
from fastopt.core.settings import Settings

if TYPE_CHECKING:
    from fastopt.core.rounds import Method

MethodName: TypeAlias = Literal[
    "ilp",
    "fair-ilp",
    "planned",
    "f-fast",
    "d-fast",
    "greedy",
    "random",
    "assured",
    "carpool",
    "proportional",
    "max-min",
    "draft",
    "virtual-queue",
    "first-come",
    "dual-descent",
    "bid-price",
]
_TURNS = (
    "People chose in turns, and each turn went to whoever had missed out most, counting earlier "
    "rounds and earlier turns. Ties went by {tie}."
)
_BALANCE = (
    "Places were shared out for everybody at once, weighing how much each person wanted one "
    "against how much they had missed out before."
)
_PAPER = "Wu, Cao and Xu"
_OURS = "fastopt"


@dataclass(frozen=True, kw_only=True)
class BuiltInMethod:
    name: MethodName
    approach: str
    """A word or two, for a column of a table."""
    description: str
    source: str
    rule: str
    """How it decides, as `explain` tells a user."""
    look: Mapping[str, str]
    """Colour-blind-safe. Methods that often coincide also differ in dashes and markers."""
    make: Callable[[Settings], "Method"]
    options: tuple[str, ...] = ()
    """The solver options that it uses."""
    weighs_history: bool = True
    draws_lots: bool = False
    is_online: bool = False
    """Whether it answers one request at a time, and so may leave seats unused."""
    goes_by_id: bool = False
    """Whether ids often break its ties, and it is quick enough to ask twice to find out."""
    usual_on: Literal["any instance", "timelines", "none"] = "any instance"
    """Where a comparison has it by default."""

    @property
    def is_exact(self) -> bool:
        return "solver" in self.options


def _code(path: str) -> Any:
    return resolve_name(f"fastopt.{path}")


def _look(colour: str, dashes: str, marker: str) -> dict[str, str]:
    return {"color": colour, "linestyle": dashes, "marker": marker}


def _rival(
    name: MethodName, approach: str, description: str, after: str, look: Mapping[str, str]
) -> BuiltInMethod:
    return BuiltInMethod(
        name=name,
        approach=approach,
        description=description,
        source=f"Our adaptation of {after}",
        rule=description,
        look=look,
        make=lambda _: _code(f"heuristics.rivals:{name.replace('-', '_')}"),
        goes_by_id=True,
        usual_on="none",
    )


def _online(
    name: MethodName,
    description: str,
    source: str,
    look: Mapping[str, str],
    make: Callable[[Settings], "Method"],
    options: tuple[str, ...] = ("queue_weight",),
) -> BuiltInMethod:
    return BuiltInMethod(
        name=name,
        approach="online",
        description=description,
        source=source,
        rule=description,
        look=look,
        make=make,
        options=options,
        draws_lots=True,
        is_online=True,
        usual_on="none",
    )


_ALL = (
    BuiltInMethod(
        name="ilp",
        approach="quality only",
        description="The round of highest quality, proven. Fairness plays no part.",
        source=_PAPER,
        rule="Places went where they added most to the total satisfaction. "
        "Earlier rounds played no part.",
        weighs_history=False,
        look=_look("#000000", "-", "s"),
        make=lambda settings: _code("simulation.exact_methods:Ilp")(settings),
        options=("solver", "constraints", *CONTROLS),
    ),
    BuiltInMethod(
        name="fair-ilp",
        approach="exact balance",
        description="The round of highest quality less a weighted penalty on unfairness, proven.",
        source=_OURS,
        rule=_BALANCE,
        look=_look("#009E73", "-", "D"),
        make=lambda settings: _code("simulation.exact_methods:FairIlp")(settings),
        options=tuple(SolverOptions.__annotations__),
    ),
    BuiltInMethod(
        name="planned",
        approach="follows plan",
        description="Plans the fair shares of highest quality for the long run, and follows them.",
        source=_OURS,
        rule=_BALANCE,
        look=_look("#D55E00", "-", "^"),
        make=lambda _: _code("heuristics.planned:Planned")(),
    ),
    BuiltInMethod(
        name="f-fast",
        approach="worst first",
        description="Whoever has been treated worst chooses next.",
        source=_PAPER,
        rule=_TURNS,
        look=_look("#0072B2", "-", "o"),
        make=lambda _: _code("heuristics.fast:f_fast"),
        goes_by_id=True,
    ),
    BuiltInMethod(
        name="d-fast",
        approach="same, dynamic",
        description="As f-fast, but adjusted for users who come and go.",
        source=_PAPER,
        rule=_TURNS,
        look=_look("#56B4E9", "--", "+"),
        make=lambda _: _code("heuristics.fast:d_fast"),
        goes_by_id=True,
    ),
    BuiltInMethod(
        name="greedy",
        approach="highest value",
        description="Each service goes to the users who value it most. It equals ilp in quality.",
        source=_PAPER,
        rule="Places went to those who wanted it most, and ties by {tie}. "
        "Earlier rounds played no part.",
        weighs_history=False,
        look=_look("#E69F00", "--", "x"),
        make=lambda _: _code("heuristics.baselines:greedy"),
        goes_by_id=True,
    ),
    BuiltInMethod(
        name="random",
        approach="lottery",
        description="Each service draws its users by lot.",
        source=_PAPER,
        rule="Lots decided.",
        draws_lots=True,
        weighs_history=False,
        look=_look("#CC79A7", ":", "v"),
        make=lambda _: _code("heuristics.baselines:random"),
    ),
    BuiltInMethod(
        name="assured",
        approach="lottery floor",
        description="As planned, but the plan leaves nobody worse off than in a lottery.",
        source=_OURS,
        rule="Everybody has a planned share that is worth at least as much as a lottery. Places "
        "went to those furthest behind theirs.",
        look=_look("#661100", "-", "p"),
        make=lambda settings: _code("heuristics.assured:Assured")(settings.seconds),
        options=("time_limit",),
    ),
    _rival(
        name="carpool",
        approach="even turns",
        description="Each service takes those furthest behind an even share of it.",
        after="Fagin and Williams 1983",
        look=_look("#6699CC", "-.", "1"),
    ),
    _rival(
        name="proportional",
        approach="largest gain",
        description="Each service takes those whose quality so far it multiplies the most.",
        after="Freeman, Zahedi and Conitzer 2017",
        look=_look("#117733", "-.", "2"),
    ),
    _rival(
        name="max-min",
        approach="poorest first",
        description="Each service takes those who have had the lowest mean quality.",
        after="dynamic max-min sharing",
        look=_look("#AA4499", "-.", "3"),
    ),
    replace(
        _rival(
            name="draft",
            approach="round robin",
            description="In a shuffled order, users take their best remaining service, in passes.",
            after="the round robin of FairRec",
            look=_look("#997700", "-.", "4"),
        ),
        weighs_history=False,
        draws_lots=True,
        goes_by_id=False,
    ),
    BuiltInMethod(
        name="virtual-queue",
        approach="by shortfall",
        description="Each service takes the highest values, raised for those behind a lottery.",
        source="Our adaptation of Neely 2010",
        rule="Places went to those who wanted it most, and a wish counted for more the further "
        "its owner had fallen behind what lots would have given. Ties went by {tie}.",
        look=_look("#332288", "-", "h"),
        make=lambda settings: _code("heuristics.virtual_queue:VirtualQueue")(settings.queue_weight),
        options=("queue_weight",),
        goes_by_id=True,
        usual_on="timelines",
    ),
    _online(
        name="first-come",
        description="Online: each request gets whatever still has room.",
        source=_OURS,
        look=_look("#777777", ":", "<"),
        make=lambda _: _code("heuristics.online.dual_descent:FirstCome")(),
        options=(),
    ),
    _online(
        name="dual-descent",
        description="Online: a claim must meet a price, which rises while seats go too fast.",
        source="Our adaptation of Balseiro, Lu and Mirrokni 2020",
        look=_look("#44AA99", ":", ">"),
        make=lambda settings: _code("heuristics.online.dual_descent:DualDescent")(
            settings.queue_weight
        ),
    ),
    _online(
        name="bid-price",
        description="Online: a claim must meet what the last seat fetched in recent rounds.",
        source="Our adaptation of Talluri and van Ryzin 1999",
        look=_look("#882255", ":", "d"),
        make=lambda settings: _code("heuristics.online.bid_price:BidPrice")(settings.queue_weight),
    ),
)
METHODS: Mapping[str, BuiltInMethod] = {method.name: method for method in _ALL}
LOOKS = {name: method.look for name, method in METHODS.items()}


def usual_methods(is_timeline: bool = False) -> list[MethodName]:
    """The methods that a comparison has by default."""
    places = ("any instance", "timelines") if is_timeline else ("any instance",)
    return [method.name for method in _ALL if method.usual_on in places]

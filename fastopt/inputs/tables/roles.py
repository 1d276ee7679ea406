"""What a column can be for, and the documented names by which each role is found."""

import re
from dataclasses import dataclass

_TYPE_OF_RECBOLE = re.compile(r":(token|float)(_seq)?$")
_QUESTION = re.compile(r"^((are|will|can|do|did) you( be)?|is|was|has|will) | (today|tonight)$")


@dataclass(frozen=True)
class Role:
    """What a column is for, with the headers that give it this role.

    Each of `tiers` holds documented names, between spaces. An earlier tier wins over a later one.
    `resembles` is a pattern for other headers that may mean this role. It only ever leads to a
    warning or to a proposal in an error, and is never acted on.
    """

    name: str
    tiers: tuple[str, ...] = ()
    resembles: str = ""
    is_numeric: bool = False
    is_asked: bool = False
    """Whether a name may stand in a question, as in "Are you coming?"."""
    answers: tuple[str, ...] = ()
    """The values of a role that is a setting of the table, and names no column."""

    def tier_of(self, header: str) -> int | None:
        key = key_of(_QUESTION.sub("", words_of(header)) if self.is_asked else header)
        spellings = {key, key.removesuffix("id"), key.removesuffix("s"), key.removesuffix("ids")}
        for number, tier in enumerate(self.tiers):
            if not spellings.isdisjoint(tier.split()):
                return number
        return None

    def fits(self, header: str) -> bool:
        return self.tier_of(header) is not None

    def is_like(self, header: str) -> bool:
        return bool(self.resembles and re.search(rf"\b({self.resembles})", words_of(header)))


def key_of(header: str) -> str:
    return re.sub(r"[\W_]", "", _TYPE_OF_RECBOLE.sub("", header.casefold()))


def words_of(header: str) -> str:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header)
    return " ".join(re.findall(r"[^\W_]+", spaced.casefold()))


USER = Role("user", ("user uid qid", "customer student member person"), "name|e ?mail|pupil|who")
RESPONDENT = Role(
    USER.name,
    (*USER.tiers, "name fullname yourname studentname username", "email emailaddress", "id"),
    USER.resembles,
)
SERVICE = Role(
    "service", ("service item iid docno business", "project course restaurant product movie")
)
# A model's prediction is the score, even where the true rating stands beside it.
RATING = Role(
    "rating", ("prediction est", "rating score stars rui"), "rating|score", is_numeric=True
)
RANK = Role("rank", ("rank",), is_numeric=True)
# Beside scores, these may mean anything. So they count only where there are none.
PLACE = Role("rank", ("ranking choice priority position choicenumber preferencerank rankorder",))
CHOICE = Role("choice", resembles=r"(choice|pref|preference|wish|reserve|backup)\b")
RANKING = Role("ranking", resembles="rank")
TIME = Role(
    "time",
    ("completiontime", "timestamp time date starttime"),
    r"time|date|creat|updat|modif|edited|submit|when|ts\b|at$|year",
)
TIED = Role("tied", ("tied",))
EMPTY_CATEGORIES = Role("empty_categories", ("emptycategories",))

CAPACITY = Role(
    "capacity",
    ("capacity capacities", "seats places"),
    "cap|max|limit|seat|place|size",
    is_numeric=True,
)
CONVERSION_RATE = Role(
    "conversion_rate", ("conversionrate",), "conversion|uptake|show up", is_numeric=True
)
MINIMUM = Role(
    "minimum",
    ("minimum min minimumsize minsize minimumcapacity mincapacity",),
    r"min\b|minim|mindest|least|fewest|lower|quorum",
    is_numeric=True,
)
CLASH = Role("clash", ("clash clashes",), "clash|conflict|overlap|(time)?slot")
POOL_CAPACITY = Role(
    "pool_capacity", ("poolcapacity",), "(pool|shared) (cap|max|lim|size)", is_numeric=True
)
POOL = Role("pool", ("pool",), "pool|shared")

ROUND = Role("round", ("round", "date day week"), "round|date|day|week|period|session|term")
PERIOD = Role("period", ("period month",))
"""The label of a round, as the tables of a timeline have it beside its number."""
MOMENT = Role("moment", ("moment",), is_numeric=True)
"""The share of its round that had passed when a row came."""
PLACES = Role("places", ("places",), "place|how many|number of|quota|max", is_numeric=True)
WEIGHT = Role("weight", resembles="weight|senior", is_numeric=True)
"""A user's weight has no documented name: only an option gives its column."""
PRESENT = Role(
    "present",
    (
        "attending attend attended attendance present come coming going here active available "
        "rsvp participate participating",
    ),
    "attend|present|presence|com(es?|ing)|going|active|availab|rsvp|particip",
    is_asked=True,
)
ABSENT = Role(
    "absent",
    ("absent absence away declined cancelled canceled inactive noshow notattending notcoming",),
    r"absen|away|declin|cancel|inactive|no show|unable|unavailab|cannot"
    r"|(not|t) (be )?(att|com|pre)",
    is_asked=True,
)
PRESENT_VALUE = Role("present_value")
"""This role names no column, but the value that marks a user as present."""
GROUP = Role("group", ("group",), "group|team|class|cohort")
GRANT = Role("grant", ("grant share count",), "grant|share|count|amount|value", is_numeric=True)
SHARE = Role("share", ("share",), GRANT.resembles, is_numeric=True)
METHOD = Role("method", ("method",))
CITY = Role("city", ("city", "town"), "city|town")
IGNORE = Role("ignore")

HEADER = Role("header", answers=("yes", "no"))
DATE_ORDER = Role("date_order", answers=("dmy", "mdy", "ymd"))
LAYOUT = Role("layout", answers=("long", "wide"))

_RULES = (MINIMUM, CLASH, POOL, POOL_CAPACITY)
_PRESENCE = (PRESENT, ABSENT, PRESENT_VALUE)
ROLES_OF = {
    "ratings": (USER, SERVICE, RATING, RANK, CHOICE, RANKING, TIME, ROUND, MOMENT, CITY, IGNORE),
    "capacities": (SERVICE, CAPACITY, CONVERSION_RATE, *_RULES, ROUND, TIME, IGNORE),
    "arrivals": (ROUND, TIME, MOMENT, USER, *_PRESENCE, IGNORE),
    "users": (USER, PLACES, WEIGHT, *_PRESENCE, TIME, IGNORE),
    "fixed": (USER, SERVICE, IGNORE),
    "barred": (USER, SERVICE, IGNORE),
    "keep": (ROUND, USER, SERVICE, IGNORE),
    "groups": (USER, GROUP, IGNORE),
    "lists": (ROUND, TIME, USER, SERVICE, METHOD, IGNORE),
    "solution": (ROUND, USER, SERVICE, GRANT, METHOD, IGNORE),
    "shares": (ROUND, USER, SERVICE, SHARE, IGNORE),
    "businesses": (SERVICE, CITY, IGNORE),
}
SETTINGS_OF = dict.fromkeys(ROLES_OF, (HEADER, DATE_ORDER)) | {
    "capacities": (HEADER, DATE_ORDER, LAYOUT)
}
ONWARDS = re.compile(r"#([1-9]\d{0,8})-")
"""In an option, `#2-` stands for the second column and all after it."""
REPEATABLE = (USER, CHOICE, PRESENT_VALUE, IGNORE)
TELLING = (USER, SERVICE, RATING, RANK, CAPACITY, CONVERSION_RATE, ROUND)
"""A row that names two of these is a header."""

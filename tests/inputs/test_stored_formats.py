"""A folder that an earlier release saved still opens. Never write the fixture anew."""

from fastopt.inputs import load
from tests.support import ROOT

ZOE, LONG = 'say "hi", Zoë', "12345678901234567890"


def test_instance_format_1():
    instance = load(ROOT / "tests" / "formats" / "instance-1")
    assert (instance.name, instance.top_n) == ("awkward", 2)
    assert instance.description == 'Ids that are "easy" to spoil.'
    assert list(instance.user_ids) == [" padded ", "007", LONG, "7", "=1+1", "NA", "idle", ZOE]
    assert instance.ratings.to_numpy().tolist() == [
        [" padded ", "-0aIra_B6i", 2, 1],
        ["007", "1.0", 4, 1],
        ["007", "-0aIra_B6i", 4, 2],
        [LONG, "-0aIra_B6i", 2, 1],
        [LONG, "1.0", 1 / 3, 2],
        ["7", "'@x(y)", 0.1, 1],
        ["=1+1", "1.0", 1e-7, 1],
        ["NA", "closed", 5, 1],
        [ZOE, "'@x(y)", 3, 1],
    ]
    assert instance.capacities.to_numpy().tolist() == [
        ["'@x(y)", 10**15],
        ["-0aIra_B6i", 2],
        ["1.0", 1],
        ["closed", 0],
    ]
    attending = [list(instance.user_ids[users]) for users in instance.arrivals]
    assert attending == [["007", "=1+1"], [], [" padded ", LONG, ZOE], []]

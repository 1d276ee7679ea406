"""Options are checked in one place, and messages name them as their reader types them."""

import inspect
from typing import get_args

import pytest

import fastopt
from fastopt.analysis.model_table import MODELS, ModelName
from fastopt.simulation.method_table import METHODS, MethodName
from fastopt.support.wording import on_the_command_line, worded

CALLS = {
    "run": fastopt.run,
    "compare": fastopt.compare,
    "solve": fastopt.solve,
    "frontier": fastopt.frontier,
    "bench": fastopt.bench,
    "export": lambda instance, **options: fastopt.export(instance, "ilp", "m.lp", **options),
    "next": lambda instance, **options: fastopt.Ledger("l.db").next(instance, 1, **options),
}


@pytest.mark.parametrize("call", CALLS)
@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"topn": 3}, "Unknown option 'topn'. Did you mean 'top_n'?"),
        ({"solver": "hihgs"}, "Unknown `solver` 'hihgs'. Did you mean 'highs'?"),
        ({"penalty": "square"}, "Did you mean 'squared'?"),
        ({"time_limit": 0}, "The time limit (`time_limit`) must be above 0"),
        ({"top_n": 0}, "N (`top_n`) must be a whole number"),
    ],
)
def test_a_wrong_option_is_refused_before_any_work(call, options, message, cli, tmp_path):
    with pytest.raises(fastopt.InputError) as error:
        CALLS[call]("four-diners", **options)
    assert message in str(error.value)
    assert list(tmp_path.iterdir()) == []


def test_the_command_line_names_the_flag(cli):
    assert "N (--top-n) must be" in cli("run four-diners --top-n 0").err
    assert "Use --model horizon." in cli("solve four-diners --max-variance 1").err
    with pytest.raises(fastopt.InputError, match=r"no `max_variance`\. Use `model='horizon'`"):
        fastopt.solve("four-diners", max_variance=1)


def test_wording_leaves_the_users_own_text_alone():
    message = "The user's id '--top-n' in a--b is odd: give `rescale=True` or `decimal=','`."
    assert worded(message).endswith(
        "'--top-n' in a--b is odd: give `rescale=True` or `decimal=','`."
    )
    with on_the_command_line():
        assert worded(message).endswith("give --rescale or --decimal ','.")


def test_signatures_spell_out_every_option_with_its_default():
    def default(function, option):
        return inspect.signature(function).parameters[option].default

    assert (default(fastopt.compare, "fill"), default(fastopt.run, "time_limit")) == ("spare", 60)
    assert default(fastopt.frontier, "time_limit") == 2


def test_the_literal_types_match_the_tables():
    assert (get_args(MethodName), get_args(ModelName)) == (tuple(METHODS), tuple(MODELS))
    assert list(fastopt.methods()["name"]) == list(METHODS)
    assert list(fastopt.models()["name"]) == list(MODELS)


def test_a_name_or_a_folder_works_wherever_an_instance_does(tmp_path):
    fastopt.save("four-diners", tmp_path / "copy")
    expected = fastopt.run(fastopt.load("four-diners"), rounds=1).lists
    assert fastopt.Ledger(tmp_path / "l.db").next(tmp_path / "copy", 1).lists.equals(expected)
    assert len(fastopt.export("four-diners", "ilp", tmp_path / "m.lp")) == 8
    with pytest.raises(fastopt.InputError, match="Did you mean 'four-diners'"):
        fastopt.solve("four-dinners")
    with pytest.raises(
        fastopt.InputError, match=r"a DataFrame. Pass your data through fastopt.load"
    ):
        fastopt.run(expected)

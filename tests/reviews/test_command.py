import inspect

import pytest
import typer

import fastopt
from fastopt.cli import reviews as command
from fastopt.reviews import from_reviews
from fastopt.reviews.pipeline import ReadingOptions


def run(*words):
    app = typer.Typer()
    app.command()(command.from_reviews)
    app(list(map(str, words)), standalone_mode=False)


def test_the_saved_instance_is_that_of_the_function(review_file, business_file, tmp_path, capsys):
    out = tmp_path / "phoenix"
    run(review_file, "--businesses", business_file, "--city", "Phoenix", "--out", out)
    saved = fastopt.load(out)
    made = from_reviews(review_file, businesses=business_file, city="Phoenix")
    assert (saved, saved.description) == (made, made.description)
    assert "from review.json and business.json." in saved.description
    assert saved.description in capsys.readouterr().err


def test_the_flags_are_the_keywords_with_the_same_defaults():
    def defaults(function):
        parameters = inspect.signature(function).parameters.values()
        return {each.name: each.default for each in parameters if each.kind == each.KEYWORD_ONLY}

    keywords = defaults(from_reviews) | dict.fromkeys(ReadingOptions.__annotations__)
    assert defaults(command.from_reviews) == keywords


def test_a_failure_writes_nothing(review_file, tmp_path):
    with pytest.raises(fastopt.InputError, match="no rating remains"):
        run(review_file, "--min-user-reviews", 99, "--out", tmp_path / "out")
    assert list(tmp_path.iterdir()) == [review_file]


def test_a_folder_that_cannot_be_written_is_refused_before_reading(review_file):
    with pytest.raises(fastopt.InputError, match="Cannot write"):
        run("absent.json", "--out", review_file)


def test_the_reviews_are_never_overwritten(reviews, tmp_path):
    reviews.to_csv(tmp_path / "ratings.csv")
    with pytest.raises(fastopt.InputError, match=r"would replace .*ratings\.csv"):
        run(tmp_path / "ratings.csv", "--out", tmp_path)

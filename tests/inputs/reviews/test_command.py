import inspect

import fastopt
from fastopt.cli import reviews as command
from fastopt.inputs.reviews import from_reviews
from fastopt.inputs.reviews.pipeline import ReadingOptions


def test_the_saved_instance_is_that_of_the_function(review_file, business_file, tmp_path, cli):
    out = tmp_path / "phoenix"
    done = cli(
        "from-reviews", review_file, "--businesses", business_file, "--city Phoenix --out", out
    )
    saved = fastopt.load(out)
    made = from_reviews(review_file, businesses=business_file, city="Phoenix")
    assert (saved, saved.description) == (made, made.description)
    assert "from review.json and business.json." in saved.description
    assert saved.description in done.err


def test_the_flags_are_the_keywords_with_the_same_defaults():
    def defaults(function):
        parameters = inspect.signature(function).parameters.values()
        return {each.name: each.default for each in parameters if each.kind == each.KEYWORD_ONLY}

    keywords = defaults(from_reviews) | dict.fromkeys(ReadingOptions.__annotations__)
    keywords["column"] = keywords.pop("columns")
    assert defaults(command.from_reviews) == keywords | {"force": False}


def test_a_failure_writes_nothing(review_file, tmp_path, cli):
    code, _, message = cli("from-reviews", review_file, "--min-user-reviews 99 --out out")
    assert (code, "no rating remains" in message) == (2, True)
    assert list(tmp_path.iterdir()) == [review_file]


def test_a_folder_that_cannot_be_written_is_refused_before_reading(review_file, cli):
    assert "Cannot write" in cli("from-reviews absent.json --out", review_file).err


def test_the_reviews_are_never_overwritten(reviews, tmp_path, cli):
    reviews.to_csv(tmp_path / "ratings.csv")
    assert "would replace ratings.csv" in cli("from-reviews ratings.csv --out .").err

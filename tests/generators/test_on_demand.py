import pytest

import fastopt
from fastopt import InputError

RECIPE = 'format_version = 1\nfamily = "skewed"\nusers = 12\n'


@pytest.mark.slow
def test_a_large_built_in_is_generated_when_loaded():
    loaded = fastopt.load("synthetic-toronto")
    assert loaded == fastopt.generate("synthetic-toronto")
    assert (loaded.n_users, loaded.n_services, loaded.notes) == (8867, 3505, ())


def test_keywords_override_generated_data(tmp_path):
    (tmp_path / "generator.toml").write_text(RECIPE)
    instance = fastopt.load(tmp_path, capacity=7, top_n=2)
    assert (instance.n_users, instance.top_n, set(instance.capacity)) == (12, 2, {7})


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("version = 1", "version = 2", "Upgrade"),
        ("users", "user", "Did you mean 'users'"),
        ('family = "skewed"', "", "Unknown family"),
        ("12", "", "Correct the file"),
    ],
)
def test_a_bad_recipe_is_refused(old, new, message, tmp_path):
    (tmp_path / "generator.toml").write_text(RECIPE.replace(old, new))
    with pytest.raises(InputError, match=f"generator.toml: .*{message}"):
        fastopt.load(tmp_path)

"""What is built in, for reading from Python."""

import pandas as pd

from fastopt.analysis.model_table import MODELS
from fastopt.simulation.method_table import METHODS
from fastopt.support.library import builtin_folders


def methods() -> pd.DataFrame:
    """The built-in methods, which `run` and `compare` take by name.

    Columns: name, description, source, whether it is exact, and whether it is online.

    >>> fastopt.methods().query("exact")["name"].tolist()
    ['ilp', 'fair-ilp']
    """
    rows = [(m.name, m.description, m.source, m.is_exact, m.is_online) for m in METHODS.values()]
    return pd.DataFrame(rows, columns=["name", "description", "source", "exact", "online"])


def models() -> pd.DataFrame:
    """The exact models, which `solve` and `export` take by name.

    Columns: name, description and source.
    """
    rows = [(model.name, model.description, model.source) for model in MODELS.values()]
    return pd.DataFrame(rows, columns=["name", "description", "source"])


def instance_names(*, real: bool = False) -> list[str]:
    """The names of the built-in instances. Each works wherever an instance does.

    `real` adds the real ones, which are downloaded on first use.

    >>> "lunch-hour" in fastopt.instance_names()
    True
    """
    return list(builtin_folders(real))

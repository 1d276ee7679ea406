"""The software that a result came from."""

import hashlib
import platform
from functools import cache
from importlib.metadata import version
from pathlib import Path

import fastopt
import fastopt_models

_PACKAGES = ("numpy", "numba", "pyomo", "highspy", "ortools")


@cache
def versions() -> dict[str, str]:
    found = {
        "fastopt": fastopt.__version__,
        "source": _source_digest(),
        "python": platform.python_version(),
        **{name: version(name) for name in _PACKAGES},
    }
    return {f"{name}_version": value for name, value in found.items()}


def _source_digest() -> str:
    """A digest of the source, which tells apart two checkouts with one version number."""
    digest = hashlib.sha256()
    for package in (fastopt, fastopt_models):
        for path in sorted(Path(package.__path__[0]).rglob("*.py"), key=Path.as_posix):
            digest.update(path.read_text(encoding="utf-8").encode())
    return digest.hexdigest()[:12]

"""The built-in instances."""

from pathlib import Path

DEFAULT_INSTANCE = "lunch-hour"

# A wheel carries the instances inside the package; a checkout keeps them beside it.
_PACKAGE = Path(__file__).parents[1]
_HOME = _PACKAGE if (_PACKAGE / "instances").is_dir() else _PACKAGE.parent
LIBRARY = _HOME / "instances"
_REAL = LIBRARY / "real"


def builtin_folders(real: bool = False) -> dict[str, Path]:
    """The instances' folders by name: those that need no download and, with `real`, the rest."""
    homes = (LIBRARY, _REAL) if real else (LIBRARY,)
    manifests = (path for home in homes for path in sorted(home.glob("*/instance.toml")))
    return {path.parent.name: path.parent for path in manifests}


def is_real(folder: Path) -> bool:
    """Whether this is a real instance's folder, which holds no rows of data or of solutions."""
    return folder.resolve().parent == _REAL.resolve()

"""The built-in instances."""

from pathlib import Path

DEFAULT_INSTANCE = "lunch-hour"

# A wheel carries the instances inside the package; a checkout keeps them beside it.
_PACKAGED = Path(__file__).parent / "instances"
LIBRARY = _PACKAGED if _PACKAGED.is_dir() else Path(__file__).parent.parent / "instances"


def builtin_folders() -> dict[str, Path]:
    return {path.parent.name: path.parent for path in sorted(LIBRARY.glob("*/instance.toml"))}

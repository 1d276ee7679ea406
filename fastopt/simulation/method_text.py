"""Methods as people type them: `f-fast,rules.py:mine(eta=2, rule='soft')`."""

import ast
import re
from collections.abc import Mapping

from fastopt.support.errors import InputError

_CALL = re.compile(r"(?P<name>(?:.*?:)?[\w.-]+)\s*\((?P<arguments>.*)\)", re.DOTALL)
# Within brackets, a text in quotes is one piece, whatever it holds.
_PIECE = re.compile(r"""(?<=[=(\[{,:\s])(?:'[^']*'|"[^"]*")|.""", re.DOTALL)


def split_methods(text: str) -> list[str]:
    """The parts between the commas that lie outside all brackets."""
    parts = [""]
    depth = 0
    for piece in _PIECE.findall(text):
        if piece == "," and depth <= 0:
            parts.append("")
            continue
        depth += (piece == "(") - (piece == ")")
        parts[-1] += piece
    return [part.strip() for part in parts if part.strip()]


def name_and_parameters(text: str) -> tuple[str, dict[str, object]]:
    """Nothing in the text is run: a parameter must be a literal."""
    match = _CALL.fullmatch(text)
    if match is None:
        return text, {}
    try:
        return match["name"], _keywords_in(match["arguments"])
    except (SyntaxError, ValueError, TypeError, RecursionError, MemoryError):
        raise InputError(
            f"Cannot read the parameters in {text!r}. Give each once, by name, as a number, a text "
            f"in quotes or another literal, as in {match['name']}(eta=2, rule='soft')."
        ) from None


def _keywords_in(arguments: str) -> dict[str, object]:
    call = ast.parse(f"method({arguments})", mode="eval").body
    if not (isinstance(call, ast.Call) and isinstance(call.func, ast.Name)) or call.args:
        raise ValueError
    keywords = {}
    for keyword in call.keywords:
        if keyword.arg is None or keyword.arg in keywords:
            raise ValueError
        keywords[keyword.arg] = ast.literal_eval(keyword.value)
    return keywords


def spelt(parameters: Mapping[str, object]) -> str:
    """The parameters as they would be typed. A function goes by its name."""
    shown = (f"{name}={_spelt_value(value)}" for name, value in parameters.items())
    return ", ".join(shown)


def _spelt_value(value: object) -> str:
    if callable(value):
        return str(getattr(value, "__name__", type(value).__name__))
    return repr(value) if isinstance(value, str) else str(value)

"""Write api.md and commands.md from the code. Usage: python docs/reference.py"""

import ast
import dataclasses
import inspect
import itertools
import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from enum import Enum
from functools import cached_property
from pathlib import Path
from typing import TypeAlias

import pandas as pd
import typer
from typer.core import TyperArgument, TyperGroup, TyperOption

import fastopt
from fastopt.cli import app
from fastopt.grid import limits as grid_limits
from fastopt.support import limits

_API = """# Python API

These are the names in `fastopt.__all__`. A program that keeps to this page works in every later
release. Anything else in the package may change. `fastopt.Method` is the type of a function from a
`Round` to an `Allocation`.

```python
import fastopt

instance = fastopt.load("lunch-hour")
print(fastopt.run(instance, "f-fast", rounds=20))
```
"""
_COMMANDS = f"""# Commands

Results go to standard output, and notes and progress to standard error. The exit code is 2 for bad
input, 1 where there is no solution, a check fails or memory runs out, and 130 after Ctrl-C.

```sh
fastopt compare lunch-hour --methods f-fast,planned --rounds 20
fastopt compare --help
```

A flag such as `--top-n` is the keyword `top_n` in Python. These few differ from place to place:

| flag | in one place | in another |
| --- | --- | --- |
| `--caps` | `--caps 3` is one cap, of 3 | In Python, `caps=3` is three caps: `--cap-count 3` |
| `--seeds` | In `bench`, the seeds to use | In `reproduce`, how many |
| `--users` | A file of users | In `generate`, how many to make |
| `--out` | A file | A folder, for a command that writes several tables |
| `--ledger` | The history to work on | In `solve` and `export`, the keyword `after` |

A count above its limit is refused before any work starts:

| count | at most |
| --- | --- |
| `--rounds` | {limits.MAX_ROUNDS:,} |
| `--threads` | {limits.MAX_THREADS:,} |
| `--cap-count` | {limits.MAX_CAPS:,} |
| `bench`: seeds, and weights | {grid_limits.MAX_AXIS:,} of each |
| `bench`: cells | {grid_limits.MAX_GRID_CELLS:,} |
| `bench --workers` | {grid_limits.MAX_WORKERS:,} |
| `reproduce --seeds` | {limits.MAX_SEEDS:,} |
| `worst-case --users`, and `--services` | {limits.MAX_SEARCHED_SIZE:,} |
| `worst-case --steps` | {limits.MAX_SEARCH_STEPS:,} |
| `generate --services` | {limits.MAX_GENERATED_SERVICES:,} |
| `generate`: users times candidates | {limits.MAX_PAIRS:,} |

A count that only caps something, such as `--top-n`, `--places` or `--show`, can be of any size.
"""
NOT_PROMISED = {
    "account",
    "best_turned_away",
    "by_rank",
    "candidate_pairs",
    "choice",
    "column_uses",
    "contested_under",
    "drawn_users",
    "empty_categories",
    "even_share",
    "fill_limits",
    "is_ranking",
    "kept_grants",
    "kept_lists",
    "list_length",
    "notes_of_method",
    "notes_on_ids",
    "reordered",
    "rules",
    "top_pairs",
}
# A command's section names the flags that it takes from these panels one by one.
_NAMED_PANELS = ("Rounds", "Exact models")
_SHARED_PANELS = (*_NAMED_PANELS, "Input", "Reading files (detected where not given)")

Option: TypeAlias = TyperOption | TyperArgument


def _call(name: str, function: Callable[..., object]) -> str:
    """A signature as the reference shows it: without types, and without `self`."""
    parameters = [
        each.replace(annotation=each.empty)
        for each in inspect.signature(function).parameters.values()
        if each.name != "self"
    ]
    return f"`{name}{inspect.Signature(parameters)}`"


def _prose(thing: object) -> str:
    """A docstring, with the entries of its sections as lists."""
    text = re.sub(r"\n {8}", " ", inspect.getdoc(thing) or "")
    text = re.sub(r"^(Args|Attributes|Raises):\n", r"\1:\n\n", text, flags=re.M)
    text = re.sub(r"^>>> (?s:.*)", r"```pycon\n\g<0>\n```", text, flags=re.M)
    return re.sub(r"^ {4}([\w, ]+):", r"- `\1`:", text, flags=re.M)


def _is_public(name: str) -> bool:
    return not name.startswith("_") and name not in NOT_PROMISED


def _field_texts(kind: type) -> dict[str, str]:
    """The docstrings that stand under fields, which Python does not keep."""
    (definition,) = ast.parse(inspect.getsource(kind)).body
    assert isinstance(definition, ast.ClassDef)
    texts = {}
    for pair in itertools.pairwise(definition.body):
        match pair:
            case ast.AnnAssign(target=ast.Name(id=name)), ast.Expr(ast.Constant(str(text))):
                texts[name] = " ".join(text.split())
    return texts


def _members(kind: type) -> Iterator[str]:
    if issubclass(kind, Enum):
        yield "Values: " + ", ".join(f"`{member.value}`" for member in kind) + "."
        return
    if dataclasses.is_dataclass(kind):
        fields = [field.name for field in dataclasses.fields(kind) if _is_public(field.name)]
        texts = _field_texts(kind)
        yield "\n".join(f"- `{name}`: {texts[name]}" for name in fields if name in texts)
        yield "Fields: " + ", ".join(f"`{name}`" for name in fields) + "."
    for name in filter(_is_public, dir(kind)):
        member = getattr(kind, name)
        if inspect.isfunction(member):
            yield f"{_call('.' + name, member)} {_prose(member)}".strip()
        elif isinstance(member, property | cached_property):
            yield f"`.{name}` {_prose(member) if member.__doc__ else ''}".strip()


def _api() -> Iterator[str]:
    things = [getattr(fastopt, name) for name in fastopt.__all__ if name != "Method"]
    for thing in sorted(things, key=inspect.isclass):
        yield f"## {thing.__name__}"
        if inspect.isclass(thing):
            yield _prose(thing)
            yield from _members(thing)
        else:
            yield _call(thing.__name__, thing)
            yield _prose(thing)


def _usage(option: Option) -> str:
    if isinstance(option, TyperArgument):
        return option.metavar or str(option.name)
    spellings = "/".join([*option.opts, *option.secondary_opts])
    return f"{spellings} {option.metavar}" if option.metavar else spellings


def _default(option: Option) -> str:
    if option.required:
        return "required"
    if option.default is None or option.default is False:
        return ""
    return str(option.default)


def _option_table(options: Iterable[Option]) -> str:
    lines = ["| option | default | meaning |", "| --- | --- | --- |"]
    for option in options:
        cells = f"`{_usage(option)}`", _default(option), str(option.help)
        lines.append("| " + " | ".join(cell.replace("|", r"\|") for cell in cells) + " |")
    return "\n".join(lines)


def _catalogue(table: pd.DataFrame) -> str:
    """The table of the methods, or of the models."""
    lines = ["| name | what it is | source |", "| --- | --- | --- |"]
    lines += [f"| `{row.name}` | {row.description} | {row.source} |" for row in table.itertuples()]
    return "\n".join(lines)


def _options_of_command(
    options: list[Option], shared: dict[str, dict[str | None, Option]]
) -> Iterator[str]:
    """A command's own options as a table, and a line on those that it shares.

    `shared` gathers the first of each shared option, by panel and name. A command that gives one
    another default lists it as its own.
    """
    own = []
    borrowed = []
    for option in options:
        panel = option.rich_help_panel
        if panel not in _SHARED_PANELS:
            own.append(option)
            continue
        first = shared[panel].setdefault(option.name, option)
        if first.default != option.default:
            own.append(option)
        elif panel in _NAMED_PANELS:
            borrowed.append(f"`{option.opts[0]}`")
    if any(option.name == "ratings" for option in options):
        borrowed.append("the [input](#input) and reading options")
    yield _option_table(own)
    if borrowed:
        yield f"Also: {', '.join(borrowed)}."


def _commands() -> Iterator[str]:
    group = typer.main.get_command(app)
    assert isinstance(group, TyperGroup)
    shared: dict[str, dict[str | None, Option]] = defaultdict(dict)
    for name, command in group.commands.items():
        yield f"## {name}"
        yield command.help or ""
        options = [each for each in command.params if isinstance(each, Option)]
        yield from _options_of_command(options, shared)
    yield "## Methods"
    yield _catalogue(fastopt.methods())
    yield "## Models"
    yield _catalogue(fastopt.models())
    for panel in _SHARED_PANELS:
        yield f"## {panel}"
        yield _option_table(shared[panel].values())


def _page(opening: str, blocks: Iterable[str]) -> str:
    """The blocks with a blank line between them. Empty ones are left out."""
    stripped = [block.strip() for block in (opening, *blocks)]
    return "\n\n".join(block for block in stripped if block) + "\n"


def pages() -> dict[str, str]:
    return {"api.md": _page(_API, _api()), "commands.md": _page(_COMMANDS, _commands())}


if __name__ == "__main__":
    for file_name, text in pages().items():
        Path(__file__).with_name(file_name).write_text(text, encoding="utf-8")

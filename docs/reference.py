"""Write api.md and commands.md from the code. Usage: python docs/reference.py"""

import ast
import dataclasses
import inspect
import itertools
import re
from collections import defaultdict
from collections.abc import Callable, Iterator
from enum import Enum
from functools import cached_property
from pathlib import Path
from typing import Any

import typer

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
_SHARED_PANELS = ("Rounds", "Exact models", "Input", "Reading files (detected where not given)")


def _call(name: str, function: Callable[..., Any]) -> str:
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
    texts = {}
    for pair in itertools.pairwise(definition.body if isinstance(definition, ast.ClassDef) else []):
        match pair:
            case ast.AnnAssign(target=ast.Name(id=name)), ast.Expr(ast.Constant(str(text))):
                texts[name] = " ".join(text.split())
    return texts


def _members(kind: type) -> Iterator[str]:
    if issubclass(kind, Enum):
        yield "Values: " + ", ".join(f"`{member.value}`" for member in kind) + "."
        return
    if dataclasses.is_dataclass(kind):
        fields = [f.name for f in dataclasses.fields(kind) if _is_public(f.name)]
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
            yield from (_prose(thing), *_members(thing))
        else:
            yield from (_call(thing.__name__, thing), _prose(thing))


def _table(options: list[Any]) -> str:
    def row(option: Any) -> str:
        usage = " ".join(["/".join([*option.opts, *option.secondary_opts]), option.metavar or ""])
        usage = usage if option.opts[0].startswith("--") else option.metavar or option.name
        default = "" if option.default is None or option.default is False else option.default
        cells = f"`{usage.strip()}`", "required" if option.required else default, option.help
        return "| " + " | ".join(str(cell).replace("|", r"\|") for cell in cells) + " |"

    return "\n".join(["| option | default | meaning |", "| --- | --- | --- |", *map(row, options)])


def _commands() -> Iterator[str]:
    group: Any = typer.main.get_command(app)
    shared: dict[str, dict[str, Any]] = defaultdict(dict)
    for name, command in group.commands.items():
        own = []
        borrowed = []
        for option in command.params:
            panel = option.rich_help_panel
            known = (
                shared[panel].setdefault(option.name, option) if panel in _SHARED_PANELS else None
            )
            if known is None or known.default != option.default:
                own.append(option)
            elif panel in _SHARED_PANELS[:2]:
                borrowed.append(f"`{option.opts[0]}`")
        if any(option.name == "ratings" for option in command.params):
            borrowed.append("the [input](#input) and reading options")
        yield from (f"## {name}", command.help, _table(own))
        if borrowed:
            yield f"Also: {', '.join(borrowed)}."
    for title, table in (("Methods", fastopt.methods()), ("Models", fastopt.models())):
        rows = (
            f"| `{row.name}` | {row.description} | {row.source} |" for row in table.itertuples()
        )
        yield from (
            f"## {title}",
            "\n".join(["| name | what it is | source |", "| --- | --- | --- |", *rows]),
        )
    for panel in _SHARED_PANELS:
        yield from (f"## {panel}", _table(list(shared[panel].values())))


def pages() -> dict[str, str]:
    parts = {"api.md": (_API, *_api()), "commands.md": (_COMMANDS, *_commands())}
    return {
        name: "\n\n".join(filter(None, map(str.strip, texts))) + "\n"
        for name, texts in parts.items()
    }


if __name__ == "__main__":
    for file_name, text in pages().items():
        Path(__file__).with_name(file_name).write_text(text, encoding="utf-8")

"""What `--help` shows, where Typer's own choice would mislead."""

from typing import Any

from typer.core import TyperCommand, TyperGroup


def _without_values_for_switches(parameters: list[Any]) -> list[Any]:
    """Blank the placeholder of each switch, which Typer would show as `--json <bool>`."""
    for parameter in parameters:
        if getattr(parameter, "is_flag", False):
            parameter.metavar = ""
    return parameters


# Contexts and parameters are `Any`: their classes are Click's or private, by Typer's version.
class PlainCommand(TyperCommand):
    def get_params(self, ctx: Any) -> list[Any]:
        return _without_values_for_switches(super().get_params(ctx))


class PlainGroup(TyperGroup):
    def get_params(self, ctx: Any) -> list[Any]:
        return _without_values_for_switches(super().get_params(ctx))

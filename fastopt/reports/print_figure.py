"""A figure that journals accept. Importing this imports matplotlib."""

from typing import Any

from matplotlib import rc_context
from matplotlib.figure import Figure


class PrintFigure(Figure):
    """A figure whose fonts are embedded as TrueType, whatever the settings when it is saved."""

    def savefig(self, *arguments: Any, **options: Any) -> None:
        with rc_context({"pdf.fonttype": 42, "ps.fonttype": 42}):
            super().savefig(*arguments, **options)

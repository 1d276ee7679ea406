"""Finished cells on disk, a file each, so that an interrupted grid can resume.

A file is named after its task's key, which digests the data, the settings and the software. Cells
of other grids can therefore lie in the same folder, and are never taken for those of this one.
"""

import json
from pathlib import Path

from fastopt.grid.task import Figures, Task
from fastopt.support.atomic import atomic_file

FORMAT_VERSION = 1


class CellStore:
    """The figures of finished tasks, in a folder. Without a folder, nothing is kept."""

    def __init__(self, folder: Path | None) -> None:
        self._folder = folder

    def get(self, task: Task) -> Figures | None:
        """The task's stored figures. None if its file is missing, damaged or in another format."""
        path = self._path_of(task)
        if path is None:
            return None
        try:
            stored = json.loads(path.read_bytes())
        except (OSError, ValueError):
            return None
        match stored:
            case {"format_version": version, "key": task.key, "figures": dict(figures)}:
                return figures if version == FORMAT_VERSION else None
        return None

    def put(self, task: Task, figures: Figures) -> None:
        """Store the task's figures. A failure is not kept, so that the next run tries again."""
        path = self._path_of(task)
        if path is None or "error" in figures:
            return
        stored = {"format_version": FORMAT_VERSION, "key": task.key, "figures": figures}
        with atomic_file(path) as draft:
            draft.write_text(json.dumps(stored, indent=2), encoding="utf-8")

    def _path_of(self, task: Task) -> Path | None:
        if self._folder is None or not task.is_repeatable:
            return None
        return self._folder / f"{task.key}.json"

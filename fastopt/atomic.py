"""Output that appears whole or not at all."""

import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TypeAlias

from fastopt.errors import InputError

PathLike: TypeAlias = str | os.PathLike[str]


@contextmanager
def atomic_file(path: PathLike) -> Iterator[Path]:
    """Yield a draft path. The draft takes the place of `path` if the block succeeds."""
    target = Path(path).resolve()
    if target.exists() and not target.is_file():
        raise InputError(f"Cannot write {path}: it is not a regular file. Give a file name.")
    with _draft_of(target, beside=target.parent) as draft:
        yield draft
        target.parent.mkdir(parents=True, exist_ok=True)
        draft.replace(target)


@contextmanager
def atomic_folder(path: PathLike) -> Iterator[Path]:
    """Yield a draft folder. Its entries move into `path` if the block succeeds.

    Other files in an existing folder stay.
    """
    target = Path(path).resolve()
    if target.exists() and not target.is_dir():
        raise InputError(f"Cannot write into {path}: it is a file. Give a folder name.")
    with _draft_of(target, beside=target) as draft:
        draft.mkdir()
        yield draft
        if not target.exists():
            target.parent.mkdir(parents=True, exist_ok=True)
            draft.replace(target)
            return
        entries = sorted(draft.iterdir())
        for entry in entries:
            if (target / entry.name).is_dir():
                raise InputError(f"Cannot write {target / entry.name}: a folder has that name.")
        for entry in entries:
            entry.replace(target / entry.name)


@contextmanager
def _draft_of(target: Path, beside: Path) -> Iterator[Path]:
    # A rename is atomic only within one file system, so the draft lies as near as it can.
    nearest = next(folder for folder in (beside, *beside.parents) if folder.exists())
    try:
        scratch = tempfile.mkdtemp(prefix=".fastopt-", dir=nearest)
        try:
            yield Path(scratch, target.name or "draft")
        finally:
            shutil.rmtree(scratch, ignore_errors=True)
    except OSError as error:
        raise InputError(
            f"Cannot write {target}: {error.strerror or error}. Choose another place."
        ) from error

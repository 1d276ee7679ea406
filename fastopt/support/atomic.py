"""Output that appears whole or not at all."""

import os
import secrets
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TypeAlias

from fastopt.support.errors import InputError

PathLike: TypeAlias = str | os.PathLike[str]


def expanded(path: PathLike) -> Path:
    """The path with `~` as the home folder.

    `Path.expanduser` would raise on the likes of Excel's `~$a.xlsx`.
    """
    return Path(os.path.expanduser(path))  # noqa: PTH111


def check_file_path(path: PathLike) -> None:
    """Refuse a place where `atomic_file` would fail, and leave no trace there."""
    with _draft_of(path, is_folder=False):
        pass


@contextmanager
def atomic_file(path: PathLike) -> Iterator[Path]:
    """Yield a draft path. The draft takes the place of `path` if the block succeeds."""
    with _draft_of(path, is_folder=False) as (draft, target):
        yield draft
        target.parent.mkdir(parents=True, exist_ok=True)
        _keep_access(target, draft)
        draft.replace(target)


@contextmanager
def atomic_folder(path: PathLike, remove: Iterable[str] = ()) -> Iterator[Path]:
    """Yield a draft folder. If the block succeeds, its files move into `path`, all or none.

    In an existing folder, the files named in `remove` go in the same step, and others stay.
    """
    with _draft_of(path, is_folder=True) as (draft, target):
        draft.mkdir()
        yield draft
        if target.exists():
            _exchange(draft, target, remove)
        else:
            target.parent.mkdir(parents=True, exist_ok=True)
            draft.replace(target)


def _exchange(draft: Path, target: Path, remove: Iterable[str]) -> None:
    """Move the old files aside and the new ones in, or put everything back."""
    new = sorted(entry.name for entry in draft.iterdir())
    old = [name for name in sorted({*new, *remove}) if os.path.lexists(target / name)]
    for name in old:
        if (target / name).is_dir():
            raise InputError(f"Cannot write {target / name}: a folder has that name. Move it.")
        refuse_a_database(target / name)
    for name in new:
        _keep_access(target / name, draft / name)
    # This folder is not in the draft, so the old files survive even if they cannot be put back.
    aside = _hidden_folder(target, ".fastopt-old-")
    moves = [(target / name, aside / name) for name in old]
    moves += [(draft / name, target / name) for name in new]
    begun = []
    try:
        for source, destination in moves:
            begun.append((source, destination))
            source.replace(destination)
    except BaseException:
        for source, destination in reversed(begun):
            if not os.path.lexists(source):
                destination.replace(source)
        aside.rmdir()
        raise
    shutil.rmtree(aside, ignore_errors=True)


def refuse_a_database(path: Path) -> None:
    """Refuse to overwrite a database: no output is one, and a ledger cannot be made again."""
    with suppress(OSError):
        if path.is_file() and _starts_with(path, b"SQLite format 3\0"):
            raise InputError(
                f"Writing {path} would overwrite a ledger, or another database. Give another file."
            )


def _starts_with(path: Path, mark: bytes) -> bool:
    with path.open("rb") as file:
        return file.read(len(mark)) == mark


def _keep_access(old: Path, new: Path) -> None:
    """Give the new file the old one's permissions and group, so that no more people can read it."""
    if old.is_file():
        shutil.copymode(old, new)
        if hasattr(os, "chown"):
            with suppress(OSError):
                os.chown(new, -1, old.stat().st_gid)


def _hidden_folder(parent: Path, prefix: str) -> Path:
    """Make a folder with a random name in `parent`.

    `mkdtemp` will not do: on Windows its files keep an owner-only ACL, and it can retry for ever.
    """
    folder = parent / f"{prefix}{secrets.token_hex(8)}"
    folder.mkdir(mode=0o777 if os.name == "nt" else 0o700)
    return folder


@contextmanager
def _draft_of(path: PathLike, *, is_folder: bool) -> Iterator[tuple[Path, Path]]:
    """Yield a draft path and the target, with any failure to write as an `InputError`."""
    try:
        target = Path(os.path.realpath(expanded(path)))
        if target.exists() and is_folder and not target.is_dir():
            raise InputError(f"Cannot write into {path}: it is a file. Give a folder name.")
        if target.exists() and not is_folder and not target.is_file():
            raise InputError(f"Cannot write {path}: it is not a regular file. Give a file name.")
        refuse_a_database(target)
        # A rename is atomic only within one file system, so the draft lies as near as it can.
        places = (target, *target.parents) if is_folder else target.parents
        nearest = next(place for place in places if place.exists())
        scratch = _hidden_folder(nearest, ".fastopt-")
        try:
            yield Path(scratch, target.name or "draft"), target
        finally:
            shutil.rmtree(scratch, ignore_errors=True)
    except OSError as error:
        raise InputError(
            f"Cannot write {path}: {error.strerror or error}. Choose another place."
        ) from error

"""Opening a ledger's file: one transaction at a time, and only on a file that is ours."""

import sqlite3
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path

from fastopt.live.ledger_file import TABLES, LedgerFile
from fastopt.support.errors import InputError

FORMAT_VERSION = 3
LOCK_WAIT_SECONDS = 120.0
# A larger file has only the parts in use checked, so that a round's cost stays bounded.
CHECKED_WHOLE_BYTES = 2**20

_APPLICATION_ID = int.from_bytes(b"FAST")


@contextmanager
def transaction(path: Path, *, write: bool = False) -> Iterator[LedgerFile]:
    """A transaction on a ledger, which is committed if the block succeeds.

    A file that is missing or empty is a ledger with no rounds.
    """
    try:
        with ExitStack() as stack:
            connection = _open(stack, path, write)
            yield LedgerFile(connection)
            connection.execute("COMMIT")
    except (sqlite3.Error, UnicodeDecodeError) as error:
        raise InputError(_diagnosis(path, error)) from error
    except OSError as error:
        raise InputError(f"Cannot use {path}: {error.strerror}. Check the path.") from error


def _open(stack: ExitStack, path: Path, write: bool) -> sqlite3.Connection:
    """Begin a transaction on a ledger that has its tables and has passed its checks.

    A reader must not create a ledger, so where there is none yet it gets an empty one in memory.
    """
    _refuse_at_sight(path)
    if write:
        path.parent.mkdir(parents=True, exist_ok=True)
    connection = _begin(stack, path if write or path.exists() else None, write)
    # Reading also rolls back whatever a killed writer left half done.
    has_tables = connection.execute("SELECT count(*) FROM sqlite_master").fetchone()[0] > 0
    if has_tables:
        _check_format(connection, path)
        if path.stat().st_size <= CHECKED_WHOLE_BYTES:
            LedgerFile(connection).check_whole()
        return connection
    if not write:
        connection = _begin(stack, None, write)
    _create_tables(connection)
    return connection


def _begin(stack: ExitStack, path: Path | None, write: bool) -> sqlite3.Connection:
    """Begin a transaction on a file or, with no path, on a database in memory."""
    target = ":memory:" if path is None else path.resolve()
    connection = sqlite3.connect(target, timeout=LOCK_WAIT_SECONDS, isolation_level=None)
    stack.enter_context(closing(connection))
    connection.execute("PRAGMA synchronous = EXTRA")
    connection.execute("PRAGMA fullfsync = ON")  # on macOS, a plain sync stops at the drive's cache
    connection.execute("PRAGMA secure_delete = ON")  # a removed user must not linger
    connection.execute("BEGIN IMMEDIATE" if write else "BEGIN")
    return connection


def _refuse_at_sight(path: Path) -> None:
    """Refuse a file that is no ledger of ours, without touching it.

    Opening another program's database in the ordinary way could replay its journal.
    """
    if not path.exists():
        return
    if not path.is_file():
        raise InputError(f"The ledger {path} is not a file. Give a file name.")
    if path.stat().st_size:
        # A look that fails proves nothing: a commit may be under way.
        uri = f"{path.resolve().as_uri()}?immutable=1"
        with suppress(sqlite3.Error), closing(sqlite3.connect(uri, uri=True)) as look:
            _check_format(look, path)


def _check_format(connection: sqlite3.Connection, path: Path) -> None:
    if connection.execute("PRAGMA application_id").fetchone()[0] != _APPLICATION_ID:
        raise InputError(_not_a_ledger(path))
    version = connection.execute("PRAGMA user_version").fetchone()[0]
    if version > FORMAT_VERSION:
        raise InputError(
            f"The ledger {path} has format {version}, newer than the {FORMAT_VERSION} that this "
            "release reads. Upgrade fastopt."
        )


def _create_tables(connection: sqlite3.Connection) -> None:
    connection.execute(f"PRAGMA application_id = {_APPLICATION_ID}")
    connection.execute("PRAGMA user_version = 1")  # which its first round may raise
    for statement in TABLES:
        connection.execute(statement)


def _not_a_ledger(path: Path) -> str:
    return f"{path} is not a fastopt ledger, and was left as it is. Give another `ledger` file."


def _diagnosis(path: Path, error: Exception) -> str:
    """The message for an error of SQLite, by its primary code: BUSY for SQLITE_BUSY_TIMEOUT."""
    code = getattr(error, "sqlite_errorname", "").removeprefix("SQLITE_").partition("_")[0]
    if code == "NOTADB":
        return _not_a_ledger(path)
    if code in ("BUSY", "LOCKED"):
        return f"Another process has locked the ledger {path}. Try again when it has finished."
    if code in ("CANTOPEN", "FULL", "IOERR", "PERM", "READONLY", "TOOBIG"):
        return (
            f"Cannot use the ledger {path}: {error}. Nothing was recorded. "
            "Check the free space, and the permissions of the file and its folder."
        )
    return f"The ledger {path} is damaged ({error}), and was left as it is. Restore a backup."


@contextmanager
def existing(path: Path, write: bool = False) -> Iterator[LedgerFile]:
    """A transaction on a ledger that must have been started."""
    if not path.exists():
        raise InputError(f"There is no ledger {path}. Start one with fastopt next or assign.")
    with transaction(path, write=write) as store:
        yield store

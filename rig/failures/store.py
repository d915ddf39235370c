"""The SQLite file. Each use is one transaction, so two people can work on it at once."""

import json
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import asdict, fields, replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, Literal

from rig.errors import InputError
from rig.failures.record import FailureRecord

FORMAT_VERSION = 1
_APPLICATION_ID = int.from_bytes(b"RigF")
_WAIT_S = 30.0
_SCHEMA = (
    """CREATE TABLE records (
        id INTEGER PRIMARY KEY AUTOINCREMENT, status TEXT NOT NULL, failed INTEGER NOT NULL,
        item TEXT NOT NULL, serial_number TEXT NOT NULL, count INTEGER NOT NULL,
        date TEXT NOT NULL, description TEXT NOT NULL, failure_class TEXT NOT NULL,
        mode TEXT NOT NULL, mode_code TEXT NOT NULL, cause TEXT NOT NULL, action TEXT NOT NULL,
        verification TEXT NOT NULL, age REAL, age_unit TEXT NOT NULL, stress REAL,
        stress_unit TEXT NOT NULL, simulated INTEGER NOT NULL, run_id TEXT NOT NULL,
        run_life INTEGER NOT NULL, run_path TEXT NOT NULL, run_record TEXT NOT NULL,
        run_sha256 TEXT NOT NULL)""",
    "CREATE UNIQUE INDEX once ON records (run_id, serial_number, run_life) WHERE run_id != ''",
    """CREATE TABLE history (
        id INTEGER PRIMARY KEY, record INTEGER NOT NULL REFERENCES records, time TEXT NOT NULL,
        user TEXT NOT NULL, note TEXT NOT NULL, changes TEXT NOT NULL)""",
    "CREATE INDEX of_record ON history (record)",
    f"PRAGMA application_id = {_APPLICATION_ID}",
    f"PRAGMA user_version = {FORMAT_VERSION}",
)
# Only these names of ours are ever put into SQL. Values go in as parameters.
_COLUMNS = [field.name for field in fields(FailureRecord)]
_SELECT = f"SELECT {', '.join(_COLUMNS)} FROM records"
_INSERT = f"INSERT INTO records ({', '.join(_COLUMNS)}) VALUES (:{', :'.join(_COLUMNS)})"
_UPDATE = f"UPDATE records SET {', '.join(f'{c} = :{c}' for c in _COLUMNS[1:])} WHERE id = :id"


class FailureStore:
    def __init__(self, path: Path, connection: sqlite3.Connection, user: str) -> None:
        self.path, self._connection, self._user = path, connection, user

    def records(self) -> list[FailureRecord]:
        return self._select("ORDER BY id")

    def get(self, number: int) -> FailureRecord:
        if not (found := self._select("WHERE id = ?", number)):
            raise InputError(f"{self.path}: there is no record {number}.")
        return found[0]

    def of_run(self, run_id: str) -> list[FailureRecord]:
        return self._select("WHERE run_id = ? ORDER BY id", run_id)

    def with_code(self, mode_code: str) -> list[FailureRecord]:
        return self._select("WHERE mode_code = ? AND status != 'void' ORDER BY id", mode_code)

    def history(self, number: int) -> list[dict[str, Any]]:
        """List a record's edits, oldest first. `changes` has each field's old and new value."""
        query = "SELECT time, user, note, changes FROM history WHERE record = ? ORDER BY id"
        rows = self._connection.execute(query, [number])
        return [dict(row) | {"changes": json.loads(row["changes"])} for row in rows]

    def add(self, record: FailureRecord, note: str = "") -> FailureRecord:
        cursor = self._connection.execute(_INSERT, asdict(record) | {"id": None})
        record = self.get(cursor.lastrowid or 0)
        self._log(FailureRecord(record.id, status=""), record, note)
        return record

    def save(self, record: FailureRecord, note: str = "") -> FailureRecord:
        before = self.get(record.id)
        if record != before or note:
            self._connection.execute(_UPDATE, asdict(record))
            self._log(before, record, note)
        return record

    def _log(self, before: FailureRecord, after: FailureRecord, note: str) -> None:
        old = asdict(before)
        changes = {key: [old[key], new] for key, new in asdict(after).items() if new != old[key]}
        now = datetime.now(UTC).isoformat(timespec="seconds")
        self._connection.execute(
            "INSERT INTO history (record, time, user, note, changes) VALUES (?, ?, ?, ?, ?)",
            [after.id, now, self._user, note, json.dumps(changes, ensure_ascii=False)],
        )

    def _select(self, clause: str, *values: object) -> list[FailureRecord]:
        rows = self._connection.execute(f"{_SELECT} {clause}", values)
        records = (FailureRecord(*row) for row in rows)
        return [replace(r, failed=bool(r.failed), simulated=bool(r.simulated)) for r in records]


@contextmanager
def open_store(
    path: str | Path, mode: Literal["read", "write", "create"] = "read", user: str = ""
) -> Iterator[FailureStore]:
    """Open the file for one transaction, which an exception undoes. `user` is for the history."""
    path = Path(path)
    if mode != "create" and not path.is_file():
        raise InputError(f"{path}: no such file. `rig failures add` or `import` creates one.")
    try:
        # An absolute path, or SQLite would give names such as ":memory:" their special meaning.
        connection = sqlite3.connect(path.absolute(), timeout=_WAIT_S, isolation_level=None)
        with closing(connection):
            connection.row_factory = sqlite3.Row
            # A writer takes the lock before it reads, so that it never acts on a stale record.
            connection.execute("BEGIN" if mode == "read" else "BEGIN IMMEDIATE")
            _check_format(path, connection, mode == "create")
            yield FailureStore(path, connection, user)
            connection.execute("COMMIT")
    except sqlite3.Error as error:
        name = getattr(error, "sqlite_errorname", "")
        cause = {
            "SQLITE_BUSY": f"another program has kept it locked for {_WAIT_S:g} s",
            "SQLITE_CANTOPEN": "cannot be opened. Check that its folder exists and is writable",
            "SQLITE_NOTADB": "not a file of failure records",
        }.get(name, str(error))
        raise InputError(f"{path}: {cause}. Nothing was changed.") from None


def _check_format(path: Path, connection: sqlite3.Connection, may_create: bool) -> None:
    application = connection.execute("PRAGMA application_id").fetchone()[0]
    version = connection.execute("PRAGMA user_version").fetchone()[0]
    has_tables = connection.execute("PRAGMA schema_version").fetchone()[0]
    if may_create and not application and not has_tables:
        for statement in _SCHEMA:
            connection.execute(statement)
    elif application != _APPLICATION_ID:
        raise InputError(f"{path}: not a file of failure records.")
    elif version > FORMAT_VERSION:
        raise InputError(
            f"{path}: its records are in format {version}. Upgrade rigbench to open it."
        )

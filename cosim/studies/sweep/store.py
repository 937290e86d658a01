"""`runs.sqlite`: each run of a sweep, saved as it ends."""

import contextlib
import json
import sqlite3
from collections.abc import Iterator, Mapping
from pathlib import Path

from cosim.errors import InputError, RunError
from cosim.studies.execution.job import RunResult
from cosim.studies.ranges import as_text

FILE = "runs.sqlite"
FORMAT = 1
_STORED = ("status", "reason", "warnings", "values", "units", "verdict", "missed")


class RunStore:
    """Runs are known by their cases, so a sweep that is extended keeps those that it has."""

    def __init__(self, connection: sqlite3.Connection) -> None:
        self._db = connection

    def has(self, case: Mapping[str, object]) -> bool:
        return bool(self._db.execute("SELECT 1 FROM runs WHERE key = ?", [key_of(case)]).fetchone())

    def get(self, case: Mapping[str, object], *, curves: bool = False) -> RunResult | None:
        query = f"SELECT record, {'curves' if curves else 'NULL'} FROM runs WHERE key = ?"
        row = self._db.execute(query, [key_of(case)]).fetchone()
        return RunResult(**json.loads(row[0]), curves=json.loads(row[1] or "{}")) if row else None

    def put(self, case: Mapping[str, object], record: RunResult, *, curves: bool) -> None:
        text = json.dumps({key: getattr(record, key) for key in _STORED})
        row = [key_of(case), text, json.dumps(record.curves) if curves else None]
        self._db.execute("INSERT OR REPLACE INTO runs VALUES (?, ?, ?)", row)

    def is_mixed(self, engine: str) -> bool:
        """Note the engine that is about to add runs. True if another has made some."""
        if not self._db.execute("SELECT 1 FROM runs").fetchone():
            self._db.execute("DELETE FROM engines")
        self._db.execute("INSERT OR IGNORE INTO engines VALUES (?)", [engine])
        return bool(self._db.execute("SELECT 1 FROM engines WHERE id != ?", [engine]).fetchone())

    def forget_failures(self) -> None:
        self._db.execute("""DELETE FROM runs WHERE record LIKE '{"status": "failed"%'""")


def key_of(case: Mapping[str, object]) -> str:
    return json.dumps({path: as_text(value) for path, value in case.items()}, sort_keys=True)


@contextlib.contextmanager
def opened(folder: Path, fingerprint: str, *, restart: bool) -> Iterator[RunStore]:
    """No other sweep can open it meanwhile."""
    path = folder / FILE
    try:
        folder.mkdir(parents=True, exist_ok=True)
        try:
            db = _connect(path, fingerprint, restart)
        except sqlite3.DatabaseError as error:
            if isinstance(error, sqlite3.OperationalError) or not restart:
                raise
            path.unlink()
            db = _connect(path, fingerprint, restart)
    except OSError as error:
        cause = "a file has that name" if isinstance(error, FileExistsError) else error.strerror
        raise InputError(
            f"{folder}: cannot hold the sweep: {cause}; choose another --out"
        ) from None
    except sqlite3.Error as error:
        if "locked" in str(error):
            raise InputError(f"{folder}: another sweep is at work here; wait for it") from None
        if "disk" in str(error) and isinstance(error, sqlite3.OperationalError):
            raise RunError(f"{path}: {error}; free some space, and run it again") from None
        raise InputError(f"{path}: {error}; choose another --out, or use --restart") from None
    try:
        yield RunStore(db)
    except sqlite3.Error as error:
        raise RunError(
            f"{path}: {error}; free some space, or use --restart if it is damaged"
        ) from None
    finally:
        db.close()


def _connect(path: Path, fingerprint: str, restart: bool) -> sqlite3.Connection:
    db = sqlite3.connect(path, timeout=0.5, isolation_level=None)
    with contextlib.ExitStack() as undo:
        undo.callback(db.close)
        # An exclusive log needs no shared memory, and so works on a network's disk too.
        for pragma in ("locking_mode = EXCLUSIVE", "journal_mode = WAL", "synchronous = NORMAL"):
            db.execute(f"PRAGMA {pragma}")
        db.execute("BEGIN EXCLUSIVE")
        if restart:
            db.execute("DROP TABLE IF EXISTS sweep")
            db.execute("DROP TABLE IF EXISTS runs")
        db.execute("CREATE TABLE IF NOT EXISTS sweep (format, fingerprint)")
        db.execute("CREATE TABLE IF NOT EXISTS runs (key TEXT PRIMARY KEY, record, curves)")
        db.execute("CREATE TABLE IF NOT EXISTS engines (id TEXT PRIMARY KEY)")
        known = db.execute("SELECT format, fingerprint FROM sweep").fetchone()
        if known and known[0] != FORMAT:
            raise InputError(f"{path}: a later version of cosim wrote it; use that version")
        is_new = not known or not db.execute("SELECT 1 FROM runs").fetchone()
        if not is_new and known[1] != fingerprint:
            raise InputError(
                f"{path.parent}: holds runs of another scenario, or of this one before it, its "
                "files, its models or --set changed; choose another --out, or discard them with "
                "--restart"
            )
        db.execute("DELETE FROM sweep")
        db.execute("INSERT INTO sweep VALUES (?, ?)", [FORMAT, fingerprint])
        db.execute("COMMIT")
        undo.pop_all()
    return db

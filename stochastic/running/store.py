"""Finished analyses in SQLite. It is also the scheduler's cache, which keeps memory flat however many there are."""

import os
import socket
import sqlite3
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from zlib import crc32

from ...common.errors import FracturaError
from .record import Record

FORMAT = 1
_APPLICATION = 0x46524143  # "FRAC"
_SECONDS_AT_RISK = 1.0
_PATIENCE = 60.0  # seconds to wait for another run's write

_SCHEMA = (
    "CREATE TABLE models (id INTEGER PRIMARY KEY, fingerprint TEXT NOT NULL UNIQUE)",
    """CREATE TABLE analyses (model INTEGER NOT NULL, inputs BLOB NOT NULL, status INTEGER NOT NULL,
       outputs BLOB NOT NULL, text TEXT NOT NULL, checksum INTEGER NOT NULL, UNIQUE (model, inputs))""",
    "CREATE TABLE runs (host TEXT NOT NULL, process INTEGER NOT NULL, started REAL NOT NULL)",
    f"PRAGMA application_id = {_APPLICATION}",
    f"PRAGMA user_version = {FORMAT}",
)
_DAMAGED = "is damaged, or is not a Fractura store. It was left as it is: move it away, or choose another folder."
_NO_WRITING = "cannot be written, as it or its folder is read-only. Allow writing, or choose another folder."
_NO_SPACE = "could not be written; the disk may be full. What was stored is safe. Free some space and run again."
_ADVICE = {
    "FULL": _NO_SPACE,
    "IOERR": _NO_SPACE,
    "READONLY": _NO_WRITING,
    "CANTOPEN": _NO_WRITING,
    "PERM": _NO_WRITING,
    "BUSY": "is held by another program. What was stored is safe. Run again when that has finished.",
}


class StoreError(FracturaError):
    """The store cannot be used, so no method can go on."""


class Store:
    """With no path it is a temporary file that vanishes when closed. `shared_with` lists other live runs."""

    def __init__(self, path: Path | None = None) -> None:
        self.path = path
        self._waiting: list[tuple[int, bytes, int, bytes, str, int]] = []
        self._written = time.monotonic()
        self._models: dict[str, int] = {}
        self.shared_with: list[int] = []
        with self._explaining():
            self._db = sqlite3.connect(path or "", timeout=_PATIENCE, isolation_level=None, check_same_thread=False)
            try:
                with self._transaction():
                    self._check_format()
                    if path:
                        self._sign_in()
            except BaseException:
                self._db.close()
                raise

    @contextmanager
    def _explaining(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.Error as error:
            kind = getattr(error, "sqlite_errorname", "SQLITE_CORRUPT").split("_")[1]
            raise StoreError(f"{self.path or 'the temporary store'}: {_ADVICE.get(kind, _DAMAGED)}") from None

    @contextmanager
    def _transaction(self) -> Iterator[None]:
        with self._explaining(), self._db:
            self._db.execute("BEGIN IMMEDIATE")
            yield

    def _check_format(self) -> None:
        application, version = (
            self._db.execute(f"PRAGMA {p}").fetchone()[0] for p in ("application_id", "user_version")
        )
        if not application and not self._db.execute("SELECT 1 FROM sqlite_master").fetchone():
            for statement in _SCHEMA:
                self._db.execute(statement)
        elif application != _APPLICATION:
            raise StoreError(f"{self.path}: {_DAMAGED}")
        elif version > FORMAT:
            raise StoreError(
                f"{self.path}: was written by a newer version of Fractura (format {version}; this one reads {FORMAT}). "
                "It was left as it is: upgrade, or choose another folder."
            )

    def _sign_in(self) -> None:
        import psutil

        def started(process: int) -> float:
            with suppress(psutil.Error):
                if psutil.Process(process).status() != psutil.STATUS_ZOMBIE:
                    return float(psutil.Process(process).create_time())
            return 0.0

        host = socket.gethostname()
        for process, then in self._db.execute("SELECT process, started FROM runs WHERE host = ?", (host,)).fetchall():
            if process != os.getpid() and abs(started(process) - then) < 2:
                self.shared_with.append(process)
            else:
                self._db.execute("DELETE FROM runs WHERE host = ? AND process = ?", (host, process))
        self._db.execute("INSERT INTO runs VALUES (?, ?, ?)", (host, os.getpid(), started(os.getpid())))

    def model(self, fingerprint: str) -> int:
        """The number under which a model's analyses are kept."""
        if fingerprint not in self._models:
            with self._transaction():
                self._db.execute("INSERT OR IGNORE INTO models (fingerprint) VALUES (?)", (fingerprint,))
                found = self._db.execute("SELECT id FROM models WHERE fingerprint = ?", (fingerprint,)).fetchone()
            self._models[fingerprint] = found[0]
        return self._models[fingerprint]

    def find(self, model: int, keys: Sequence[bytes]) -> dict[bytes, Record]:
        wanted = set(keys)
        rows = [row[1:] for row in self._waiting if row[0] == model and row[1] in wanted]
        with self._explaining():
            for start in range(0, len(keys), 500):
                some = keys[start : start + 500]
                rows += self._db.execute(
                    "SELECT inputs, status, outputs, text, checksum FROM analyses "
                    f"WHERE model = ? AND inputs IN ({', '.join('?' * len(some))})",
                    (model, *some),
                )
        for key, status, values, text, checksum in rows:
            intact = isinstance(values, bytes) and isinstance(text, str)
            if not intact or checksum != _checksum(key, Record(status, values, text)):
                raise StoreError(f"{self.path}: {_DAMAGED}")
        return {key: Record(status, values, text) for key, status, values, text, _ in rows}

    def add(self, model: int, key: bytes, record: Record) -> None:
        self._waiting.append((model, key, *record, _checksum(key, record)))
        if len(self._waiting) >= 2000:
            self.flush()

    def flush_if_due(self) -> None:
        """Writing every analysis at once would take longer than a quick one does."""
        if time.monotonic() - self._written > _SECONDS_AT_RISK:
            self.flush()

    def flush(self) -> None:
        if self._waiting:
            with self._transaction():
                self._db.executemany("INSERT OR IGNORE INTO analyses VALUES (?, ?, ?, ?, ?, ?)", self._waiting)
            self._waiting = []
        self._written = time.monotonic()

    def close(self) -> None:
        try:
            self.flush()
        finally:
            self._db.close()


def _checksum(key: bytes, record: Record) -> int:
    return crc32(key + record.values + f"{record.status}{record.text}".encode())

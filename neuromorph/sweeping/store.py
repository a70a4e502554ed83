"""The measures of finished trials, in an SQLite file. Each write is whole or absent."""

from __future__ import annotations

import json
import os
import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from neuromorph.errors import ModelError

APPLICATION = int.from_bytes(b"nmsw", "big")
VERSION = 1
MAX_SEED = 2**63 - 1

_TABLE = """CREATE TABLE trials (
    model TEXT, seed INTEGER, trial INTEGER, measures TEXT NOT NULL, PRIMARY KEY (model, seed, trial)
) WITHOUT ROWID"""


def default_path() -> Path:
    """Return the store in the user's cache folder."""
    cache = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA")
    return Path(cache or Path.home() / ".cache", "neuromorph", f"sweeps-{VERSION}.sqlite")


class Store:
    """Measures by model, seed and trial. Sweeps may share a file."""

    def __init__(self, path: Path) -> None:
        self._path = path
        with self._explained():
            path.parent.mkdir(parents=True, exist_ok=True)
            self._db = sqlite3.connect(path, timeout=60)
            try:
                self._prepare()
            except BaseException:
                self.close()
                raise

    def close(self) -> None:
        """Release the file."""
        self._db.close()

    def read(self, model: str) -> dict[tuple[int, int], dict[str, float]]:
        """Return a model's measures by seed and trial."""
        query = "SELECT seed, trial, measures FROM trials WHERE model = ?"
        with self._explained():
            return {(s, t): json.loads(text) for s, t, text in self._db.execute(query, [model])}

    def add(self, trials: Iterable[tuple[str, int, int, dict[str, float]]]) -> None:
        """Keep some trials, each given as model, seed, trial and measures."""
        rows = [(*key, json.dumps(measures)) for *key, measures in trials]
        with self._explained(), self._db:
            self._db.executemany("INSERT OR REPLACE INTO trials VALUES (?, ?, ?, ?)", rows)

    def _prepare(self) -> None:
        with self._db as db:
            db.execute("BEGIN IMMEDIATE")
            (application,) = db.execute("PRAGMA application_id").fetchone()
            (version,) = db.execute("PRAGMA user_version").fetchone()
            if not application and not db.execute("SELECT 1 FROM sqlite_master").fetchall():
                db.execute(f"PRAGMA application_id = {APPLICATION}")
                db.execute(f"PRAGMA user_version = {VERSION}")
                db.execute(_TABLE)
            elif application != APPLICATION:
                raise sqlite3.DatabaseError("it is another program's database")
            elif version != VERSION:
                raise ModelError(
                    f"The store {str(self._path)!r} has format {version}, but this neuromorph "
                    f"reads format {VERSION}. Upgrade neuromorph, or choose another store."
                )

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except (sqlite3.Error, OSError, json.JSONDecodeError) as error:
            raise ModelError(
                f"Cannot keep trials in {str(self._path)!r}: {error}. "
                "Choose another store or, if this one is damaged, delete it."
            ) from error

"""What an import has to remember about its rows, kept on disk so that memory stays flat."""

import hashlib
import pickle
import sqlite3
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

from peewee import chunked

from portal.db.columns import loosely


def mark(*parts: object) -> bytes:
    """Stands for these values, whatever their padding."""
    spelled = "\0".join(map(loosely, parts)).encode(errors="surrogatepass")
    return hashlib.blake2b(spelled, digest_size=16).digest()


class Scratch:
    """Named sets of marks, each mark with the values put under it, and a list of batches."""

    def __init__(self, folder: Path) -> None:
        self._db = sqlite3.connect(folder / "scratch.sqlite")
        self._db.executescript(
            "PRAGMA journal_mode = off; PRAGMA synchronous = off; PRAGMA cache_size = -20000;"
            "CREATE TABLE marks (name, mark, value, PRIMARY KEY (name, mark, value)) WITHOUT ROWID;"
            "CREATE TABLE firsts (name, mark, line, PRIMARY KEY (name, mark)) WITHOUT ROWID;"
            "CREATE TABLE batches (content);"
        )
        self._names: dict[object, int] = {}

    def close(self) -> None:
        self._db.close()

    def has(self, name: object) -> bool:
        return name in self._names

    def put(self, name: object, pairs: Iterable[tuple[bytes, object]]) -> None:
        number = self._names.setdefault(name, len(self._names))
        rows = ((number, *pair) for pair in pairs)
        self._db.executemany("INSERT OR IGNORE INTO marks VALUES (?, ?, ?)", rows)

    def get(self, name: object, marks: Iterable[bytes]) -> dict[bytes, list[Any]]:
        """The least value under each of the marks, and the greatest if that is another."""
        found = defaultdict(list)
        for batch in chunked(set(marks), 500):
            for each, least, greatest in self._db.execute(
                "SELECT wanted.column1, "  # noqa: S608
                "(SELECT min(value) FROM marks WHERE name = ?1 AND mark = wanted.column1), "
                "(SELECT max(value) FROM marks WHERE name = ?1 AND mark = wanted.column1) "
                f"FROM (VALUES {', '.join(['(?)'] * len(batch))}) AS wanted",
                [self._names.get(name), *batch],
            ):
                if least is not None:
                    found[each] = list(dict.fromkeys([least, greatest]))
        return found

    def repeats(self, name: object, pairs: Iterable[tuple[bytes, int]]) -> dict[int, int]:
        """Note each line's mark. For one that is not new, give the line that had it first."""
        number = self._names.setdefault(name, len(self._names))
        rows = [(number, *pair) for pair in pairs]
        added = self._db.executemany("INSERT OR IGNORE INTO firsts VALUES (?, ?, ?)", rows)
        if added.rowcount == len(rows):
            return {}
        earlier = "SELECT ?3, line FROM firsts WHERE name = ?1 AND mark = ?2 AND line <> ?3"
        return dict(pair for row in rows for pair in self._db.execute(earlier, row))

    def keep(self, batch: Sequence[Any]) -> None:
        self._db.execute("INSERT INTO batches VALUES (?)", [pickle.dumps(batch)])

    def kept(self) -> Iterator[Any]:
        for (content,) in self._db.execute("SELECT content FROM batches ORDER BY rowid"):
            yield pickle.loads(content)  # noqa: S301 (what `keep` wrote, in a folder of our own)

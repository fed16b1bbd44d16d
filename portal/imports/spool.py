"""What an import has to remember about its rows, kept on disk so that memory stays flat."""

import hashlib
import pickle
import sqlite3
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

from peewee import chunked

from portal.db.columns import stripped_text


def digest(*parts: object) -> bytes:
    """A hash of these values that ignores their padding."""
    joined = "\0".join(map(stripped_text, parts)).encode(errors="surrogatepass")
    return hashlib.blake2b(joined, digest_size=16).digest()


class Spool:
    """A SQLite file with named indexes from digests to values, and a list of batches."""

    def __init__(self, folder: Path) -> None:
        self._db = sqlite3.connect(folder / "spool.sqlite")
        self._db.executescript(
            "PRAGMA journal_mode = off; PRAGMA synchronous = off; PRAGMA cache_size = -8000;"
            "CREATE TABLE digests (name, digest, value, PRIMARY KEY (name, digest, value)) "
            "WITHOUT ROWID;"
            "CREATE TABLE firsts (name, digest, line, PRIMARY KEY (name, digest)) WITHOUT ROWID;"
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
        self._db.executemany("INSERT OR IGNORE INTO digests VALUES (?, ?, ?)", rows)

    def get(self, name: object, digests: Iterable[bytes]) -> dict[bytes, list[Any]]:
        """The least value under each of the digests, and the greatest if that is another."""
        found = defaultdict(list)
        for batch in chunked(set(digests), 500):
            for wanted, least, greatest in self._db.execute(
                "SELECT wanted.column1, "  # noqa: S608
                "(SELECT min(value) FROM digests WHERE name = ?1 AND digest = wanted.column1), "
                "(SELECT max(value) FROM digests WHERE name = ?1 AND digest = wanted.column1) "
                f"FROM (VALUES {', '.join(['(?)'] * len(batch))}) AS wanted",
                [self._names.get(name), *batch],
            ):
                if least is not None:
                    found[wanted] = list(dict.fromkeys([least, greatest]))
        return found

    def repeats(self, name: object, pairs: Iterable[tuple[bytes, int]]) -> dict[int, int]:
        """Note each line's digest. For one that is not new, give the line that had it first."""
        number = self._names.setdefault(name, len(self._names))
        rows = [(number, *pair) for pair in pairs]
        added = self._db.executemany("INSERT OR IGNORE INTO firsts VALUES (?, ?, ?)", rows)
        if added.rowcount == len(rows):
            return {}
        earlier = "SELECT ?3, line FROM firsts WHERE name = ?1 AND digest = ?2 AND line <> ?3"
        return dict(pair for row in rows for pair in self._db.execute(earlier, row))

    def add_batch(self, batch: Sequence[Any]) -> None:
        self._db.execute("INSERT INTO batches VALUES (?)", [pickle.dumps(batch)])

    def batches(self) -> Iterator[Any]:
        for (content,) in self._db.execute("SELECT content FROM batches ORDER BY rowid"):
            yield pickle.loads(content)  # noqa: S301 (from `add_batch`, in a folder of our own)

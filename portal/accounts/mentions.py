"""What an erasure looks for, and what it finds.

Steward's own text columns and the governed tables are searched without anybody saying so. A
capability that keeps files lists a function from `Search` to `Mention`s as `FINDERS` in its wiring.
"""

import io
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

from portal.access.policy import Actor
from portal.accounts import in_files
from portal.accounts.terms import Blanker
from portal.models import User


class Removal(NamedTuple):
    """A remedy that takes more than the person's words, and so can be declined."""

    id: str
    text: str
    is_suggested: bool = True


@dataclass(frozen=True)
class Mention:
    """`found` has the words around each term, or nothing where those are secret.

    `remedy` is called inside the erasure's write, and returns False if it was refused. A mention
    without one cannot go.
    """

    place: str
    found: dict[str, str]
    remedy: Callable[[Actor], object] | None = None
    removal: Removal | None = None
    needs_approval: bool = True


class Search:
    """`wide` is sought everywhere, `all` only in what is by or about the person."""

    def __init__(self, user: User, everywhere: Iterable[str], at_home: Iterable[str] = ()) -> None:
        self.user = user
        self.wide = Blanker(everywhere)
        self.all = Blanker([*self.wide.texts, *at_home])
        self._read: dict[Any, int] = {}

    def unread(self, model: Any, *conditions: Any) -> list[int]:
        """The ids of a table with files that no earlier call has given."""
        query = model.select(model.id).where(model.id > self._read.get(model, 0), *conditions)
        ids: list[int] = list(query.order_by(model.id).scalars())
        self._read[model] = max(ids, default=self._read.get(model, 0))
        return ids

    def files(self, field: Any) -> Iterator[tuple[int, bytes, dict[str, str]]]:
        """The row, content and terms of each file with a term. One at a time fits into memory."""
        for row_id in self.unread(field.model):
            content = bytes(
                field.model.select(field).where(field.model.id == row_id).scalar() or b""
            )
            if found := in_files.found_in(io.BytesIO(content), self.wide):
                yield row_id, content, found

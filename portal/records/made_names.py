"""The names of made tables and their fields, which must be valid on both databases."""

import unicodedata
from collections.abc import Collection, Iterable
from itertools import count

from peewee import fn

from portal.core.errors import Invalid
from portal.core.i18n import _
from portal.models import Target
from portal.records import schema

LONGEST = 63
"""In bytes. PostgreSQL cuts a longer name short."""

MOST_FIELDS = 300
"""A row of so many values, whatever they are, fits into a page of PostgreSQL."""

SYSTEM_COLUMNS = ("tableoid", "xmin", "cmin", "xmax", "cmax", "ctid")
RESERVED_PREFIXES = (*schema.OWN_PREFIXES, "pg_")
UNACCENTED = str.maketrans(
    {"ß": "ss", "æ": "ae", "œ": "oe", "þ": "th", "ø": "o", "ł": "l", "đ": "d", "ð": "d"}
    | {"ħ": "h", "\N{LATIN SMALL LETTER DOTLESS I}": "i"}
)


def field_name(heading: str, taken: Iterable[str] = ()) -> str:
    """A heading in lower case without accents, with `_` for other characters, made unique."""
    used = {*map(_folded, taken), *SYSTEM_COLUMNS}
    return next(name for name in _numbered(_slug(heading) or "field") if _folded(name) not in used)


def table_name(text: str) -> str:
    """A free name for a table, from its label or the name of its file."""
    stem = _slug(text) or "table"
    if f"{stem}_".startswith(RESERVED_PREFIXES):
        stem = f"table_{stem}"
    return next(name for name in _numbered(stem) if not table_problem(name))


def key_name(fields: Collection[str]) -> str:
    """The name of the generated key beside these fields."""
    return field_name("row_id" if "id" in map(_folded, fields) else "id", fields)


def require_free_table_name(name: str) -> None:
    if problem := table_problem(name):
        raise Invalid.at({"name": problem})


def field_problem(name: str, taken: Iterable[str]) -> str | None:
    """Why a new field cannot have this name, if it cannot."""
    if problem := _problem(name):
        return problem
    if _folded(name) in SYSTEM_COLUMNS:
        return _("The database keeps the name “%(name)s” for itself.", name=name)
    if _folded(name) in map(_folded, taken):
        return _("A field is called “%(name)s” already.", name=name)
    return None


def require_room(fields: int) -> None:
    if fields > MOST_FIELDS:
        raise Invalid(
            _(
                "A table can have at most %(most)d fields, removed ones included, "
                "and this one would have %(count)d.",
                most=MOST_FIELDS,
                count=fields,
            )
        )


def table_problem(name: str) -> str | None:
    """Why a new table cannot have this name, if it cannot."""
    if problem := _problem(name):
        return problem
    if name.lower().startswith(RESERVED_PREFIXES):
        return _("A name cannot begin with “%(start)s_”.", start=name.partition("_")[0])
    alike = (Target.name == name) | (fn.lower(Target.name) == name.lower())
    if Target.select().where(alike).exists():
        return _("A table, in use or removed, is called “%(name)s” already.", name=name)
    if schema.is_name_taken(name):
        return _("Something else in the database is called “%(name)s” already.", name=name)
    return None


def _problem(name: str) -> str | None:
    """A name is also part of a URL."""
    if not name.strip(" ."):
        return _("Enter a name.")
    if not name.isprintable() or "/" in name or name != name.strip():
        return _("A name cannot hold a slash or an invisible character, nor end in a space.")
    if len(name.encode()) > LONGEST:
        return _("Use at most %(most)d plain letters, or fewer of other scripts.", most=LONGEST)
    return None


def _folded(name: str) -> str:
    """SQLite ignores case, and people cannot tell Unicode's forms apart."""
    return unicodedata.normalize("NFC", name).lower()


def _slug(text: str) -> str:
    kept = [" "]
    for character in unicodedata.normalize("NFKD", text).lower().translate(UNACCENTED):
        category = unicodedata.category(character)[0]
        if category != "M":
            kept.append(character if category in "LN" else " ")
        elif not unicodedata.name(kept[-1], "").startswith(("LATIN", "DIGIT", "SPACE")):
            kept.append(character)  # in other scripts a mark is part of the letter
    return "_".join(unicodedata.normalize("NFC", "".join(kept)).split())


def _numbered(stem: str) -> Iterable[str]:
    for number in count(1):
        suffix = f"_{number}" if number > 1 else ""
        yield stem.encode()[: LONGEST - len(suffix)].decode(errors="ignore").rstrip("_") + suffix

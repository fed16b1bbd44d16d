"""A large community in a SQLite portal.

One row of each kind is made through the real write path and then multiplied in SQL. The copies'
seals and ledgers do not add up, which no timed operation reads.
"""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from portal.access import rights, standing_levels
from portal.accounts import users
from portal.app import startup
from portal.core import config
from portal.db import storage
from portal.models import (
    Agent,
    Category,
    Level,
    LogEntry,
    Product,
    RoleId,
    database,
)
from portal.moderation import record_changes
from portal.views.web import page_urls  # noqa: F401 (for the links in notifications)

PASSWORD = "a phrase for timing only"
CATEGORIES, ROW_RIGHTS = 100, 1000
KINDS = ("oats", "honey", "lentils", "cheese", "cordial", "candles", "rolls", "soap")


@dataclass(frozen=True)
class Size:
    users: int
    products: int
    entries: int
    waiting: int

    def tenth(self) -> "Size":
        return Size(*(each // 10 for each in vars(self).values()))


FULL = Size(users=10_000, products=100_000, entries=1_000_000, waiting=50_000)


def settings_in(folder: Path, database_url: str = "") -> config.Config:
    return config.isolated(data=folder, database_url=database_url, round_seconds=0)


def build(folder: Path, size: Size) -> None:
    startup.start(settings_in(folder))
    fill(size)
    storage.stop()


def fill(size: Size) -> None:
    """`ada` is an administrator and `mona` a moderator; `sam` moderates only contributions.

    `rhea` moderates 1,000 single records and views the rest. `vera` has only those records.
    """
    people = {
        name: users.add(
            {"username": name, "email": f"{name}@example.org", "role": role},
            actor=Agent.OPERATOR,
            password=PASSWORD,
        )
        for name, role in (
            ("ada", "admin"),
            ("mona", "moderator"),
            ("rhea", "user"),
            ("ed", "user"),
            ("sam", "support"),
            ("vera", "business"),
        )
    }
    record_changes.create("category", {"name": "Shelf"}, actor=Agent.OPERATOR)
    values = {"sku": "FIRST", "name": "Oats", "price": "2.40", "stock": 1, "category": 1}
    made = record_changes.create(
        "product", values | {"description": "From the mill."}, actor=people["ada"]
    )
    on_one_record = [
        rights.grant(people[name], "product", Level.MODERATOR, actor=people["ada"], key=made.key)
        for name in ("rhea", "vera")
    ]
    closed = (cell for cell in standing_levels.table() if cell[0] == RoleId.BUSINESS)
    standing_levels.change(dict.fromkeys(closed), actor=people["ada"])
    rights.grant(people["ed"], "product", Level.EDITOR, actor=people["ada"])
    submission = record_changes.update("product", "1", {"price": "2.50"}, actor=people["ed"])

    someone, something = f"7 + n * 7 % {size.users}", f"CAST(1 + n * 13 % {size.products} AS TEXT)"
    kind = "CASE n % 8 " + " ".join(f"WHEN {n} THEN '{k}'" for n, k in enumerate(KINDS)) + " END"
    name, email = "'user' || n", "'user' || n || '@example.org'"
    first_entry = LogEntry.select().count() + 1
    with database.atomic():
        _multiply(
            people["ed"],
            size.users,
            username=name,
            username_folded=name,
            email=email,
            email_folded=email,
        )
        _multiply(Category.get(), CATEGORIES, name="'Shelf ' || n")
        _multiply(
            Product.get(),
            size.products - 1,
            sku="'SKU-' || n",
            name=f"'Farm ' || {kind} || ' no. ' || (n * 7919 % 1000003)",
            category_id=f"1 + n % {CATEGORIES}",
        )
        for right in on_one_record:
            _multiply(right, ROW_RIGHTS - 1, key=f"CAST(2 + n * 3 % {size.products - 1} AS TEXT)")
        _multiply(
            submission.entry,
            size.entries,
            user_id=someone,
            about_id=someone,
            key=something,
            submission_id=f"3 + n % {size.waiting}",
            time=_spread_over(365, size.entries),
            new="json_object('price', printf('%.2f', 3 + n % 991 / 10.0))",
        )
        _multiply(
            submission,
            size.waiting,
            author_id=someone,
            entered_by_id=someone,
            key=something,
            entry_id=f"{first_entry} + n",
            fingerprint="NULL",
            created_at=_spread_over(6, size.waiting),
        )


def _spread_over(days: int, count: int) -> str:
    """SQL for the time of copy `n`, rising up to the present."""
    ago = f"({count} - n) * {days * 86_400} / {count}"
    return f"datetime('now', '-' || ({ago}) || ' seconds') || '.000000'"


def _multiply(row: Any, times: int, **columns: str) -> None:
    """Copy a row, with the given SQL of `n`, the copy's number, in place of some columns."""
    table = row._meta.table_name
    names = [column.name for column in database.get_columns(table) if column.name != "id"]
    selected = ", ".join(columns.get(name, f'"{name}"') for name in names)
    quoted = ", ".join(f'"{name}"' for name in names)
    database.execute_sql(
        "WITH RECURSIVE copies(n) AS (SELECT 0 UNION ALL SELECT n + 1 FROM copies WHERE n + 1 < ?) "
        f"INSERT INTO {table} ({quoted}) SELECT {selected} FROM copies, "
        f"(SELECT * FROM {table} WHERE id = ?)",
        (times, row.id),
    )

"""What happens in a release's portal after the demo, so that it holds one of everything."""

import contextlib
import sqlite3

MEMBERS = "/targets/club_members/records"

SQLITE_TABLE = """
CREATE TABLE club_members (
    id INTEGER PRIMARY KEY AUTOINCREMENT, name VARCHAR(60) NOT NULL, fee DECIMAL(6, 2),
    born DATE, seen DATETIME, paid_at TIMESTAMP, active BOOLEAN, extras JSON, photo BLOB,
    password_hash TEXT, shelf VARCHAR(4) REFERENCES shelves
);
INSERT INTO club_members VALUES
    (1, 'Zoë Ünal', 12.5, '1971-06-01', '2025-07-01 10:00:00', 1700000000, 't', '{"a": 1}',
        x'00ff', 'hash 1', 'K1'),
    (2, 'Idris Vane  ', NULL, NULL, '2025-01-31 23:30:00', 1710000000, 'f', NULL, NULL, NULL, NULL),
    (3, 'Petra Quill', 0, '2000-02-29', NULL, NULL, NULL, '[]', x'01', 'hash 3', 'G1'),
    (4, 'Odile Brack', 7, '1988-12-31', NULL, 1720000000, 't', NULL, NULL, NULL, 'W1');
"""
POSTGRESQL_TABLE = r"""
CREATE TABLE club_members (
    id SERIAL PRIMARY KEY, name VARCHAR(60) NOT NULL, fee NUMERIC(6, 2),
    born DATE, seen TIMESTAMP, paid_at TIMESTAMPTZ, active BOOLEAN, extras JSONB, photo BYTEA,
    password_hash TEXT, shelf VARCHAR(4) REFERENCES shelves
);
INSERT INTO club_members VALUES
    (DEFAULT, 'Zoë Ünal', 12.5, '1971-06-01', '2025-07-01 10:00', '2023-11-14 22:13:20Z', TRUE,
        '{"a": 1}', '\x00ff', 'hash 1', 'K1'),
    (DEFAULT, 'Idris Vane  ', NULL, NULL, '2025-01-31 23:30', '2024-03-09 16:00Z', FALSE,
        NULL, NULL, NULL, NULL),
    (DEFAULT, 'Petra Quill', 0, '2000-02-29', NULL, NULL, NULL, '[]', '\x01', 'hash 3', 'G1'),
    (DEFAULT, 'Odile Brack', 7, '1988-12-31', NULL, '2024-07-03 09:46:40Z', TRUE,
        NULL, NULL, NULL, 'W1');
"""


def run_script(database_url, script):
    """Run SQL as another application would."""
    if database_url.startswith("sqlite:///"):
        with contextlib.closing(sqlite3.connect(database_url.removeprefix("sqlite:///"))) as db:
            db.executescript(script)
    else:
        import psycopg

        with psycopg.connect(database_url) as db:
            db.execute(script)


def play(portal, database_url):
    """Returns what the tests need to go on: links that still work, and a deletion to revert."""
    is_sqlite = database_url.startswith("sqlite:///")
    run_script(database_url, SQLITE_TABLE if is_sqlite else POSTGRESQL_TABLE)
    portal.run("adopt", "club_members")
    portal.run("grant", "edda", "club_members", "editor", "--until", "90d")

    _erasure(portal)
    portal.call("ada", "PATCH", f"{MEMBERS}/1", values={"seen": "2025-07-02 11:15:00"})
    deleted = portal.call("ada", "GET", f"{MEMBERS}/3")
    deletion = portal.call("ada", "DELETE", f"{MEMBERS}/3")
    _waiting(portal)
    abuse = {"memo": "Rude words.", "amount": "1", "date": deletion["created_at"][:10]}
    abuse = portal.call("pia", "POST", "/contributions", **abuse)
    portal.call("mona", "POST", f"/submissions/{abuse['id']}/delete", message="Not here.")

    links = [portal.run("user", "reset", "runa").strip()]
    links.append(portal.call("pia", "POST", "/calendar-feed")["url"])
    return {"links": links, "deletion": deletion["id"], "deleted": deleted}


def _erasure(portal):
    person = {"username": "obrack", "email": "obrack@example.org"}
    portal.call("ada", "POST", "/users", **person, first_name="Odile", last_name="Brack")
    portal.call("ada", "PATCH", f"{MEMBERS}/4", values={"fee": "8"})
    portal.run("user", "erase", "obrack", "--yes")


def _waiting(portal):
    values = {"born": "1972-07-02", "paid_at": "2025-03-30T01:30:00+00:00", "active": False}
    portal.call("edda", "PATCH", f"{MEMBERS}/1", values=values | {"fee": "13.75"})
    portal.call("edda", "POST", MEMBERS, values={"name": "Ærin Ødegård", "extras": {"b": [1]}})
    revised = portal.call("edda", "PATCH", f"{MEMBERS}/2", values={"shelf": "K1"})
    portal.call("edda", "PATCH", f"/submissions/{revised['id']}", values={"shelf": "G1"})
    note = {"message": "Ask the treasurer.", "version": 2}
    portal.call("ada", "POST", f"/submissions/{revised['id']}/moderate", **note)

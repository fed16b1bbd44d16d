"""Invitations to a role, longer address lines, and two things that single sign-on keeps."""

from peewee import Database, SqliteDatabase

from portal.migrations import execute

# Wherever somebody has signed on already, the provider has taken the credentials unencoded.
SSO = """
ALTER TABLE steward_link ADD COLUMN identity_digest VARCHAR(64);
CREATE TABLE steward_oidc_provider (
    id {id}, issuer TEXT NOT NULL UNIQUE, auth_method VARCHAR(30) NOT NULL
);
INSERT INTO steward_oidc_provider (issuer, auth_method)
    SELECT DISTINCT issuer, 'basic_unencoded' FROM steward_external_identity;
"""

WIDENED = {
    "steward_address": "name extra_line street house_number postal_code locality",
    "steward_statement": "type city district reference contact_organisation contact_name "
    "contact_street contact_postal_code contact_city contact_country",
}

TABLE_OR_GROUP = "CHECK ((target_id IS NULL) <> (target_group_id IS NULL))"
TABLE_GROUP_OR_ROLE = """CHECK (CASE WHEN role_id IS NULL
    THEN (target_id IS NULL) <> (target_group_id IS NULL)
    ELSE target_id IS NULL AND target_group_id IS NULL AND group_id IS NULL END)"""


def up(migrator: object, db: Database) -> None:
    execute(db, SSO)
    execute(db, "ALTER TABLE steward_invitation ADD COLUMN role_id BIGINT REFERENCES steward_role")
    if isinstance(db, SqliteDatabase):  # which holds text of any length in a VARCHAR
        _replace_check_in_sqlite(db)
        return
    _replace_check_in_postgresql(db)
    for table, columns in WIDENED.items():
        changes = ", ".join(f"ALTER COLUMN {name} TYPE VARCHAR(255)" for name in columns.split())
        db.execute_sql(f"ALTER TABLE {table} {changes}")


def _replace_check_in_postgresql(db: Database) -> None:
    (name,) = db.execute_sql(
        "SELECT conname FROM pg_constraint WHERE conrelid = 'steward_invitation'::regclass "
        "AND contype = 'c' AND strpos(pg_get_constraintdef(oid), '(target_id IS NULL)') > 0"
    ).fetchone()
    db.execute_sql(
        f'ALTER TABLE steward_invitation DROP CONSTRAINT "{name}", '
        f"ADD CONSTRAINT steward_invitation_resource {TABLE_GROUP_OR_ROLE}"
    )


def _replace_check_in_sqlite(db: Database) -> None:
    """Make the table anew. Renaming one would fail on any broken view of an application's."""
    table, *indexes = (
        sql
        for (sql,) in db.execute_sql(
            "SELECT sql FROM sqlite_master WHERE tbl_name = 'steward_invitation' "
            "AND sql IS NOT NULL ORDER BY type <> 'table'"
        ).fetchall()
    )
    counter = "sqlite_sequence WHERE name = 'steward_invitation'"
    last_id = db.execute_sql(f"SELECT seq FROM {counter}").fetchone()  # noqa: S608
    db.execute_sql("CREATE TABLE steward_invitation_copy AS SELECT * FROM steward_invitation")
    db.execute_sql("DROP TABLE steward_invitation")
    for statement in (table.replace(TABLE_OR_GROUP, TABLE_GROUP_OR_ROLE), *indexes):
        db.execute_sql(statement)
    db.execute_sql("INSERT INTO steward_invitation SELECT * FROM steward_invitation_copy")
    db.execute_sql("DROP TABLE steward_invitation_copy")
    if last_id:  # the log knows invitations that were cleared away by their ids
        db.execute_sql(f"DELETE FROM {counter}")  # noqa: S608
        db.execute_sql("INSERT INTO sqlite_sequence VALUES ('steward_invitation', ?)", last_id)

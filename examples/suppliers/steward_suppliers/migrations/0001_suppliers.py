from portal.migrations import execute


def up(migrator, db):
    execute(
        db,
        """
        CREATE TABLE steward_supplier (
            id {id},
            name VARCHAR(200) NOT NULL,
            contact VARCHAR(200),
            complaints INTEGER NOT NULL,
            active BOOLEAN NOT NULL
        );
        INSERT INTO steward_target (name) VALUES ('supplier')
        """,
    )

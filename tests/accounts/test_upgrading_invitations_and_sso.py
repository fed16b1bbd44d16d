"""A portal from before invitations to roles keeps its invitations and its single sign-on."""

from pathlib import Path

import peewee
import pytest
from playhouse.migrations import Runner

from portal import migrations
from portal.app import startup
from portal.db import storage
from portal.models import database
from portal.models.invitations import Invitation, InvitationApproval
from tests.support.factories import make_user
from tests.support.invitations import ask
from tests.support.oidc import Provider

TIME = "'2026-01-01 00:00:00.000000'"
INVITATION = f"""INSERT INTO steward_invitation (type, status, workflow, user_id, target_id, level,
    batch, created_at, modified_at, waiting_since, expires_at)
    VALUES ('invite', 'created', 'approve_and_accept', 1, 'product', 1, 'b',
    {", ".join([TIME] * 4)})"""
BEFORE = (
    "INSERT INTO steward_user (status_id, username, username_folded, email, email_folded, "
    f"created_at) VALUES (1, 'pia', 'pia', 'p@example.org', 'p@example.org', {TIME})",
    INVITATION,
    INVITATION,
    "DELETE FROM steward_invitation WHERE id = 2",
    "INSERT INTO steward_invitation_approval (invitation_id, user_id) VALUES (1, 1)",
)


@pytest.fixture
def upgrade(portal, databases):
    """`upgrade(*statements)` runs these on a released schema, then starts the portal on it."""

    def start(*statements):
        portal.database_url = databases.create()
        db = storage.open_database(portal.database_url)
        folder = str(Path(migrations.__file__).parent)
        Runner(db, folder, table_name="steward_migration").up("0017_filter_indexes")
        for statement in (*BEFORE, *statements):
            db.execute_sql(statement)
        indexes = {index.name for index in db.get_indexes("steward_invitation")}
        db.close_all()
        startup.start(portal)
        return indexes

    return start


def test_invitations_keep_their_approvals_indexes_and_ids(upgrade):
    indexes = upgrade()
    assert {index.name for index in database.get_indexes("steward_invitation")} == indexes
    assert InvitationApproval.get().invitation.target_id == "product"
    assert ask("invite", make_user("ada", "admin"), user="pia").id == 3
    for values in ({"role": 2}, {"target": None}):
        with pytest.raises(peewee.IntegrityError), database.atomic():
            Invitation.update(**values).execute()


def test_a_provider_that_took_unencoded_credentials_gets_them_first(upgrade, portal, web):
    with Provider() as provider:
        provider.register(portal, secret="a+b/c=")
        provider.decodes_basic, provider.spends_code_on_refusal = False, True
        upgrade(
            "INSERT INTO steward_external_identity (user_id, issuer, subject, created_at) "
            f"VALUES (1, '{provider.issuer}', 'p-1', {TIME})"
        )
        assert provider.sign_on(web(), "p-1").location == "/product/"

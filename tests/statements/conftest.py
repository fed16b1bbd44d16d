import pytest

from tests.support.dovecot import dovecot  # noqa: F401
from tests.support.imap import imap_server, mailbox  # noqa: F401
from tests.support.mail import authority, smtp, statement_smtp  # noqa: F401
from tests.support.statements import Office


@pytest.fixture
def office():
    return Office()

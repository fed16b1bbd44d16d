from tests.support.dovecot import dovecot  # noqa: F401
from tests.support.mail import authority, smtp, statement_smtp  # noqa: F401
from tests.support.webhooks import receiver  # noqa: F401

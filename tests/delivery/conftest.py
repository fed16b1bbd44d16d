from tests.support.mail import authority, smtp, statement_smtp  # noqa: F401

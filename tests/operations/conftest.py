from tests.support.mail import authority, smtp  # noqa: F401

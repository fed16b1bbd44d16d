from tests.privacy.traces import person  # noqa: F401
from tests.support.mail import authority, smtp  # noqa: F401
from tests.support.oidc import oidc  # noqa: F401

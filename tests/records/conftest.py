from tests.support.imports import run  # noqa: F401

"""Importing a file by command."""

import pytest

from tests.support.commands import steward


@pytest.fixture
def run(tmp_path):
    """Import this content by command."""

    def import_file(content, *options, name="goods.csv", target="product"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return steward("import", target, path, *options)

    return import_file

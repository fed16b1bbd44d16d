import pytest

from portal.tabular import files


@pytest.fixture
def read(tmp_path):
    """The sheet in this content."""

    def read_content(content, **options):
        path = tmp_path / "list"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return files.read(path, tmp_path, **options)

    return read_content

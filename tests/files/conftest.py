import pytest

from tests.support.upload_fields import wells_of_kind


@pytest.fixture(params=["made", "adopted", "built-in"])
def each(request):
    return wells_of_kind(request.param)


@pytest.fixture
def wells():
    return wells_of_kind("made")


@pytest.fixture
def adopted():
    return wells_of_kind("adopted")

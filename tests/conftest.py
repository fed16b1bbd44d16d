"""Every test gets a real, empty portal of its own, and must leave all invariants true."""

import gc
import tempfile
from pathlib import Path

import argon2
import pytest
import time_machine
from hypothesis import HealthCheck, settings

from portal.accounts import passwords
from portal.app import startup
from portal.checks import invariants
from portal.core import config
from portal.db import storage
from portal.models import Level, now
from portal.views.factory import create_app
from tests.support.clients import Api, Web
from tests.support.databases import Databases, in_memory
from tests.support.factories import give, make_product, make_user

settings.register_profile(
    "steward",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=50,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("steward")

# Still Argon2id, at a cost that lets each test sign people in.
passwords.hasher = argon2.PasswordHasher(time_cost=1, memory_cost=8, parallelism=1)

# Queries make many small objects, and at the default a tenth of the time goes into collecting them.
gc.set_threshold(20_000)

KEYS = {"secret_key": "s" * 32, "seal_key": "k" * 32}


def pytest_configure(config):
    config.addinivalue_line("markers", "tampers: breaks an invariant on purpose")
    config.addinivalue_line("markers", "sweep: tries every route or page; run by `make sweep`")
    config.addinivalue_line("markers", "once: has no bearing on the kind of database")


def pytest_collection_modifyitems(items):
    """The long tests go first, so that no worker is left with one while the others idle."""
    items.sort(key=lambda item: not item.get_closest_marker("sweep"))


@pytest.fixture(scope="session")
def databases():
    with tempfile.TemporaryDirectory(prefix="steward-tests-", dir=in_memory()) as folder:
        made = Databases(Path(folder))
        yield made
        made.close()


@pytest.fixture(scope="session")
def template(databases):
    """A migrated database that each test copies, and the application, which is made once."""
    url = databases.create()
    app = create_app(config.isolated(database_url=url, base_url="http://localhost", **KEYS))
    app.testing = True
    storage.stop()
    gc.freeze()  # all that is loaded by now stays, and need not be walked again and again
    return url, app


@pytest.fixture(autouse=True)
def portal(request, databases, template, tmp_path):
    """The settings in force. A test may change them."""
    url = databases.create(copy_of=template[0])
    chosen = config.isolated(
        data=tmp_path, database_url=url, base_url="http://localhost", round_seconds=0, **KEYS
    )
    startup.start(chosen)
    yield chosen
    if config.current() is not chosen:
        startup.start(chosen)
    breaches = [] if request.node.get_closest_marker("tampers") else invariants.breaches()
    storage.stop()
    databases.drop(url)
    assert breaches == []


@pytest.fixture
def app(template):
    return template[1]


@pytest.fixture
def web(app):
    """`web(user)` is a signed-in client for pages; `web()` a stranger's."""
    return lambda user=None: Web(app, user)


@pytest.fixture
def api(app):
    """`api(user)` is a client for /api/v1 with that user's token; `api()` has none."""
    return lambda user=None: Api(app, user)


@pytest.fixture
def clock():
    """`clock.shift(timedelta(...))` and `clock.move_to(...)` set the time for every thread."""
    with time_machine.travel(now()) as traveller:
        yield traveller


@pytest.fixture
def admin():
    return make_user("ada", "admin")


@pytest.fixture
def moderator():
    return make_user("mona", "moderator")


@pytest.fixture
def member():
    return make_user("pia")


@pytest.fixture
def editor():
    user = make_user("edda")
    give(user, Level.EDITOR)
    return user


@pytest.fixture
def reviewers():
    return [make_user(name, "reviewer") for name in ("rafi", "runa", "ravi")]


@pytest.fixture
def product():
    return make_product("Oats", sku="OAT-1", price="2.40", stock=10)

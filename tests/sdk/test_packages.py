"""An outside package, really installed. Only subprocesses have it: for this one it is removed."""

import os
import re
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from portal.app import startup, worker
from portal.models import ManagerRight, Submission, database
from portal.privacy import erasure
from tests.support.commands import environment, steward
from tests.support.databases import POSTGRES
from tests.support.factories import OPERATOR, ROOT, make_user

EXAMPLE = ROOT / "examples" / "suppliers"
COMMAND = ("-c", "from portal.views.cli import main; main()")
CREATE_APP = ("-c", "from portal.views.factory import create_app; create_app()")
FILL = """
from portal import sdk
from portal.access import rights
from portal.accounts import users
from portal.models import Level
from portal.views.factory import create_app

create_app()
values = {"name": "Mill", "contact": "Desk", "complaints": 3}
key = sdk.propose("supplier", values, actor=sdk.SYSTEM).key
rights.grant(users.find("pia"), "supplier", Level.EDITOR, actor=sdk.SYSTEM, key=key)
sdk.propose("supplier", {"name": "Old Mill"}, key=key, actor=users.find("pia"))
"""
ROW = "1,Mill,Desk,3,true"


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("package")
    source = shutil.copytree(EXAMPLE, folder / "source")  # building leaves files behind
    options = ["--no-deps", "--no-build-isolation", "--no-index", "--target", folder / "site"]
    pip = subprocess.run(
        [sys.executable, "-m", "pip", "install", *options, source], capture_output=True
    )
    assert pip.returncode == 0, pip.stderr
    return folder / "site"


@pytest.fixture
def site(installed, tmp_path):
    """The folder with the package, which a test may change."""
    return shutil.copytree(installed, tmp_path / "site", ignore=shutil.ignore_patterns("*.pyc"))


def run(site, *arguments, fails=False, **variables):
    """Run Python on the present portal, with `site` on its path. Returns what it printed."""
    variables = environment() | {"PYTHONPATH": f"{site}{os.pathsep}{ROOT}"} | variables
    done = subprocess.run(
        [sys.executable, *arguments],
        env=os.environ | variables,
        cwd=site,
        capture_output=True,
        text=True,
    )
    assert bool(done.returncode) == fails, done.stdout + done.stderr
    return done.stdout + done.stderr


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


def add_migration(site, sql):
    step = site / "steward_suppliers" / "migrations" / "0002_more.py"
    step.write_text(f"def up(migrator, db):\n    db.execute_sql({sql!r})\n")
    return step


def test_the_package_works_through_pages_api_commands_and_worker(site):
    tests = ROOT / "tests" / "sdk" / "with_suppliers.py"
    assert "8 passed" in run(
        site, "-m", "pytest", "-q", "--tb=short", "-p", "no:cacheprovider", tests
    )


@pytest.mark.once
def test_commands_load_no_flask_admin(site):
    script = (
        "import sys; from portal.app import startup; from portal.core import config; "
        "startup.start(config.load()); "
        "print(*(name in sys.modules for name in ('steward_suppliers', 'flask_admin')))"
    )
    assert run(site, "-c", script).split() == ["True", "False"]


def test_of_two_nodes_that_start_together_one_migrates(site):
    add_migration(site, "CREATE TABLE steward_supplier_note (text TEXT)")
    with ThreadPoolExecutor() as pool:
        said = "".join(pool.map(lambda node: run(site, *COMMAND, "migrate"), range(2)))
    assert re.findall(r"Applied (.*)\.", said) == [
        "suppliers.0001_suppliers",
        "suppliers.0002_more",
    ]


def test_an_older_version_of_the_package_is_refused(site):
    step = add_migration(site, "ALTER TABLE steward_supplier ADD COLUMN note TEXT")
    run(site, *COMMAND, "migrate")
    step.unlink()
    assert "(0002_more). Upgrade suppliers." in run(site, *COMMAND, "migrate", fails=True)


@pytest.mark.parametrize(
    ("sql", "problem"),
    [
        ("NONSENSE", "A migration of suppliers failed"),
        ("CREATE TABLE note (text TEXT)", "must call its table steward_note"),
    ],
)
def test_a_wrong_migration_changes_nothing(site, sql, problem):
    before = database.get_tables()
    add_migration(site, sql)
    assert problem in run(site, *COMMAND, "migrate", fails=True)
    assert database.get_tables() == before


@pytest.mark.once
@pytest.mark.parametrize(
    ("file", "old", "new", "problem"),
    [
        ("__init__.py", "jobs=", "job=", "unexpected keyword argument 'job'"),
        ("__init__.py", "CAPABILITY =", "CAPABILTY =", "entry point suppliers = "),
        ("__init__.py", "sdk.Capability(", "dict(", "is no portal.sdk.Capability"),
        ("__init__.py", 'name="suppliers"', 'name="trust"', "Two capabilities are named 'trust'"),
        ("__init__.py", ":SupplierView", ":SuplierView", "cannot import steward_suppliers.views:"),
        ("__init__.py", ":blueprint", ":report", "views:report is no Flask blueprint"),
        ("__init__.py", "models=[Supplier],", "", "no RecordView of one of its `models`"),
        ("__init__.py", "    views=", "    # views=", "Supplier has no view"),
        ("models.py", '"supplier"', '"suplier"', "Supplier needs a target_name of its own"),
        ("models.py", '"supplier"', '"product"', "Supplier needs a target_name of its own"),
    ],
)
def test_a_mistake_stops_the_start_and_is_named(site, file, old, new, problem):
    edit(site / "steward_suppliers" / file, old, new)
    last_line = run(site, *CREATE_APP, fails=True).splitlines()[-1]
    assert "SetupError" in last_line
    assert problem in last_line


def test_without_the_package_the_portal_opens_and_its_data_stays(site, web, api, admin, member):
    run(site, "-c", FILL)
    waiting, page, client = Submission.get(status="pending"), web(admin), api(admin)
    assert worker.work_once()
    assert "The package that brought it is not installed." in page.text("/tables/")
    for address in ("/", "/queue/", "/log/", "/rights/", "/standing-levels/"):
        assert page.text(address)
    for submission in Submission.select():
        assert "Mill" in page.text(f"/submissions/{submission.id}")
    assert web(member).text("/")
    assert "supplier" not in [target["name"] for target in client.items("/targets")]
    assert client.get("/targets/supplier/records").status_code == 404
    assert 400 <= client.post(f"/submissions/{waiting.id}/confirm").status_code < 500
    assert Submission.get_by_id(waiting.id).validation == "exam"
    assert erasure.preview(member.id, actor=OPERATOR)
    assert ManagerRight.get().revoked_at is None

    assert ROW in run(site, *COMMAND, "export", "supplier")
    run(site, *COMMAND, "check")
    assert client.post(f"/submissions/{waiting.id}/deny").json["status"] == "denied"


@pytest.mark.parametrize("at_restore", ["installed", "removed"])
@pytest.mark.parametrize("at_backup", ["installed", "removed"])
def test_a_backup_keeps_its_data(site, databases, portal, tmp_path, member, at_backup, at_restore):
    sites = {"installed": site, "removed": tmp_path}
    file, there = tmp_path / "portal.zip", {"STEWARD_DATABASE_URL": databases.create()}
    run(site, "-c", FILL)
    said = run(sites[at_backup], *COMMAND, "backup", file)
    assert ("is not installed" in said) == bool(POSTGRES and at_backup == "removed")
    run(sites[at_restore], *COMMAND, "restore", file, **there)
    assert steward("check", **there).exit_code == 0

    (tmp_path / "more.csv").write_text("name,contact\nDairy,Gate\n")
    run(site, *COMMAND, "import", "supplier", tmp_path / "more.csv", **there)
    exported = run(site, *COMMAND, "export", "supplier", **there)
    assert (ROW in exported, "2,Dairy" in exported) == (True, True)


def test_a_backup_from_before_the_package_is_restored_with_it(site, databases, tmp_path, product):
    file, there = tmp_path / "portal.zip", {"STEWARD_DATABASE_URL": databases.create()}
    assert steward("backup", file).exit_code == 0
    run(site, *COMMAND, "restore", file, **there)
    assert "complaints" in run(site, *COMMAND, "export", "supplier", **there)


@pytest.mark.skipif(not POSTGRES, reason="This needs PostgreSQL.")
@pytest.mark.parametrize("is_installed", [True, False])
def test_its_data_moves_to_postgresql(site, databases, portal, tmp_path, is_installed):
    startup.start(portal.model_copy(update={"database_url": f"sqlite:///{tmp_path}/first.db"}))
    make_user("pia")
    run(site, "-c", FILL)
    url = databases.create()
    said = run(site if is_installed else tmp_path, *COMMAND, "move-to", url)
    assert ("is not installed" in said) != is_installed
    assert ROW in run(site, *COMMAND, "export", "supplier", STEWARD_DATABASE_URL=url)
    run(site, *COMMAND, "check", STEWARD_DATABASE_URL=url)


def test_a_table_is_added_inside_the_tree_as_contributing_shows(tmp_path, admin):
    source = tmp_path / "source"
    shutil.copytree(ROOT / "portal", source / "portal", ignore=shutil.ignore_patterns("*.pyc"))
    blocks = re.findall(
        r"^```python\n(.*?)^```", (ROOT / "CONTRIBUTING.md").read_text(), re.M | re.S
    )
    files = dict(block.removeprefix("# ").split("\n", 1) for block in blocks)
    assert len(files) == 3
    for name, code in files.items():
        (source / "portal" / name.replace("NNNN", "9999")).write_text(code)
    script = """
from portal.accounts import users
from portal.views.factory import create_app
from tests.support.clients import Api, Web

app, admin = create_app(), users.find("ada")
print(Api(app, admin).post("/targets/supplier/records", values={"name": "Mill"}).status_code)
print(Web(app, admin).text("/supplier/"))
"""
    said = run(source, "-c", script, STEWARD_BASE_URL="http://localhost")
    assert ("201" in said, "Mill" in said, "New supplier" in said) == (True, True, True)


@pytest.mark.once
def test_the_manual_shows_the_whole_package():
    manual = (ROOT / "docs" / "extending.md").read_text()
    shown = dict(re.findall(r"^### `(\S+)`\n.*?^```\w*\n(.*?)^```", manual, re.M | re.S))
    files = (path for path in EXAMPLE.rglob("*") if path.suffix in (".py", ".toml", ".html", ".po"))
    assert shown == {path.relative_to(EXAMPLE).as_posix(): path.read_text() for path in files}

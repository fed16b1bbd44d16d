"""Add a release to the guard: `make release COMMIT=...`, which runs this beside a PostgreSQL."""

import contextlib
import io
import json
import lzma
import os
import re
import subprocess
import sys
import tarfile
import tempfile
from datetime import UTC, datetime
from pathlib import Path

import time_machine

from tests.releases import answers, schema, story, surface
from tests.releases.driver import portal_in
from tests.support.databases import POSTGRES, Databases

HERE = Path(__file__).parent
DEMO = "from tests.releases.driver import steward_command; steward_command()(['demo', '--port=0'])"


def main(commit):
    commit = git("rev-parse", "--short=7", f"{commit}^{{commit}}").decode().strip()
    if not POSTGRES or (HERE / commit).exists():
        sys.exit("This needs STEWARD_TEST_POSTGRES, and a release that is not recorded yet.")
    with (
        tempfile.TemporaryDirectory() as scratch,
        contextlib.closing(Databases(Path(scratch))) as databases,
    ):
        scratch = Path(scratch)
        use_code_of(commit, scratch / "code")
        passwords = back_up_demo(scratch)
        files = record("sqlite", f"sqlite:///{scratch / 'portal.db'}", passwords, scratch)
        files |= record("postgresql", databases.create(), passwords, scratch)
        digests = schema.migration_digests(scratch / "code" / "migrations")
        files["migrations.json"] = json.dumps(digests, indent=0, sort_keys=True).encode() + b"\n"
    (HERE / commit).mkdir()
    for name, content in files.items():
        (HERE / commit / name).write_bytes(content)
    print(f"Recorded {commit} in tests/releases/{commit}.")


def git(*arguments):
    return subprocess.check_output(["git", *arguments], cwd=HERE.parents[1])


def use_code_of(commit, folder):
    """Have this process and its children import the release, and not the working tree."""
    with tarfile.open(fileobj=io.BytesIO(git("archive", commit, "--", ":!tests"))) as archive:
        archive.extractall(folder, filter="data")
    sys.path.insert(0, str(folder))
    os.environ["PYTHONPATH"] = os.pathsep.join([str(folder), str(HERE.parents[1])])
    import portal.models

    assert Path(portal.models.__file__).is_relative_to(folder)


def back_up_demo(scratch):
    """Write the demo to `demo.zip`, and return its passwords by username."""
    with subprocess.Popen(
        [sys.executable, "-u", "-c", DEMO],
        cwd=scratch,
        env=os.environ | {"TMPDIR": str(scratch)},
        stdout=subprocess.PIPE,
        text=True,
    ) as demo:
        try:
            printed = ""
            while "The demo is at" not in printed:
                printed += demo.stdout.readline() or sys.exit(f"The demo ended: {printed}")
            with portal_in(*scratch.glob("steward-demo-*")) as portal:
                portal.run("backup", scratch / "demo.zip")
        finally:
            demo.terminate()
    return dict(re.findall(r"^ *\w+ +(\w+) +([\w-]{16}) ", printed, re.M))


def record(kind, database_url, passwords, scratch):
    """The files that describe a used portal on one kind of database, by name."""
    folder = scratch / kind
    with portal_in(folder, database_url) as portal:
        portal.run("restore", scratch / "demo.zip")
        portal.tokens = {name: portal.run("user", "token", name).strip() for name in passwords}
        facts = story.play(portal, database_url)
        portal.run("backup", folder / "backup.zip")
        files = {
            f"{kind}.backup.zip": (folder / "backup.zip").read_bytes(),
            f"{kind}.database.xz": lzma.compress(content_of(database_url, folder)),
        }
        moment = datetime.now(UTC)
        facts |= {"moment": moment.isoformat(), "passwords": passwords, "tokens": portal.tokens}
        facts["keys"] = {f"{key.stem}_key": key.read_text() for key in folder.glob("*.key")}
        facts["checkpoint"] = portal.run("audit", "checkpoint")
        with time_machine.travel(moment, tick=False):
            facts["answers"] = answers.collect(portal)
            if kind == "sqlite":
                files["surface.json"] = one_line_each(surface.describe(portal)).encode()
    return files | {f"{kind}.facts.json.xz": lzma.compress(json.dumps(facts).encode())}


def content_of(database_url, folder):
    """The SQLite file itself, or plain SQL that needs none of PostgreSQL's programs to load."""
    if database_url.startswith("sqlite:///"):
        story.run_script(database_url, f"VACUUM INTO '{folder / 'copy.db'}'")
        return (folder / "copy.db").read_bytes()
    options = ["--inserts", "--no-owner", "--no-privileges"]
    script = subprocess.check_output(["pg_dump", *options, database_url])
    return re.sub(rb"(?m)^\\(un)?restrict \w+$", b"", script)  # commands of psql


def one_line_each(described):
    def lines(facts):
        return ",\n".join(
            f"{json.dumps(name)}: {json.dumps(facts[name])}" for name in sorted(facts)
        )

    sides = (f'"{side}": {{\n{lines(facts)}\n}}' for side, facts in described.items())
    return "{" + ",\n".join(sides) + "}\n"


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit("Name the released commit: make release COMMIT=...")
    main(sys.argv[1])

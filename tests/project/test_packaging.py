"""The wheel holds the whole tree, and works from a folder outside the checkout."""

import shutil
import subprocess
import sys
import zipfile
from urllib.request import urlopen

import pytest

from tests.support.commands import serving
from tests.support.factories import ROOT

FOLDERS = ("migrations", "models", "templates", "views")


def files_in(folder):
    found = (each for each in folder.rglob("*") if each.is_file())
    return {str(each.relative_to(folder)) for each in found if "__pycache__" not in each.parts}


@pytest.mark.once
def test_the_wheel_is_whole_and_serves(tmp_path):
    source, site = tmp_path / "source", tmp_path / "site"
    for name in (*FOLDERS, "portal"):  # without the links, as on a system that has none
        ignored = shutil.ignore_patterns("__pycache__", *(FOLDERS if name == "portal" else ()))
        shutil.copytree(ROOT / name, source / name, ignore=ignored)
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, source)
    expected = files_in(source / "portal") | {
        f"{f}/{each}" for f in FOLDERS for each in files_in(source / f)
    }

    build = [sys.executable, "-m", "build", "--wheel", "--no-isolation", source]
    subprocess.run(build, check=True, capture_output=True)
    with zipfile.ZipFile(next(source.glob("dist/*.whl"))) as wheel:
        wheel.extractall(site)
    assert [each.name for each in site.iterdir() if each.suffix != ".dist-info"] == ["portal"]
    assert files_in(site / "portal") == expected

    with serving("demo", cwd=tmp_path, env={"PYTHONPATH": str(site)}) as (_, address, _):
        for path in ("/sign-in", "/static/steward.css", "/api/openapi.json", "/healthz"):
            with urlopen(address + path) as answer:
                assert answer.status == 200

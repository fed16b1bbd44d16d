"""The manual's commands run, and its links lead somewhere."""

import re
import shlex

import click
import pytest

from portal.models import database
from portal.views.cli import main
from tests.support.commands import steward
from tests.support.factories import ROOT

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]
ONLY_CHECKED = ("serve", "worker", "move-to", "restore")
"""These never end or need a second portal. Their own tests run them."""


def commands_in(page):
    for block in re.findall(r"^```\w*\n(.*?)^```", page.read_text(), re.M | re.S):
        for line in re.findall(r"(?:^|\$\()steward ([^)\n]*)", block.replace("\\\n", ""), re.M):
            yield shlex.split(line, comments=True)


def require_known_options(words):
    command = main
    for word in words:
        if isinstance(command, click.Group):
            command = command.commands[word]
    known = {name for each in command.params for name in each.opts + each.secondary_opts}
    assert set(re.findall(r"--[a-z-]+", " ".join(words))) <= known, words


@pytest.mark.parametrize(
    "page", [each for each in PAGES if any(commands_in(each))], ids=lambda page: page.name
)
def test_the_commands_of_a_page_run_in_order(page, tmp_path, monkeypatch, admin, moderator, editor):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "products.csv").write_text("name,unitPrice\nOats,2.40\n")
    (tmp_path / "prices.csv").write_text("Artikelnummer;Name;VK-Preis\n1;Hafer;2,40\n")
    for table in ("Album", "Track"):
        database.execute_sql(f'CREATE TABLE "{table}" (id INTEGER PRIMARY KEY, name TEXT)')

    for words in commands_in(page):
        require_known_options(words)
        is_synopsis = any(re.search(r"\[|^[A-Z]{2,}(\.\w+)?$", word) for word in words)
        if is_synopsis or words[0] in ONLY_CHECKED:
            continue
        arguments, output = (
            (words[:-2], words[-1]) if words[-2:-1] in ([">"], [">>"]) else (words, None)
        )
        result = steward(*arguments)
        assert result.exit_code == 0, (words, result.stderr)
        if output:
            (tmp_path / output).write_text(result.stdout)


def test_every_link_leads_to_a_file():
    links = [
        (page, target)
        for page in PAGES
        for target in re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text())
    ]
    assert links
    assert [
        (page.name, target) for page, target in links if not (page.parent / target).exists()
    ] == []

"""Commands that adopt the database's tables and switch the built-in ones."""

import click

from portal.views.cli.base import actor_named, main, say, start


@main.command()
@click.argument("names", metavar="[TABLE]...", nargs=-1)
@click.option("--all", "everything", is_flag=True, help="Every table that can be adopted.")
@click.option("--name", help="Another name for the target, when adopting one table.")
def adopt(names: tuple[str, ...], everything: bool, name: str | None) -> None:
    """Govern tables of the database. Nothing in them is changed."""
    from portal.records import adoption, tables

    if everything == bool(names):
        raise click.UsageError("Name the tables, or give --all.")
    if name and len(names) != 1:
        raise click.UsageError("--name is for one table at a time.")
    start()
    wanted = None if everything else dict.fromkeys(names, name)
    outcomes = adoption.adopt(wanted, actor=actor_named(None))
    for outcome in outcomes:
        if outcome.skipped:
            say(f"Skipped {outcome.table}: {outcome.skipped}")
            continue
        click.echo(f"Adopted {outcome.table}" + (f" as {name}" if name else ""))
        if outcome.hidden:
            say(f"  Hidden, since they look like secrets: {', '.join(outcome.hidden)}")
        for column, chosen in outcome.formats.items():
            say(f"  Format of {column}: {chosen}")
    if any(outcome.target for outcome in outcomes):
        say("Adopted tables are closed to all but administrators. Open them with: steward grant")
    elif not outcomes:
        say("No table is left to adopt. STEWARD_DATABASE_URL says which database is used.")
    sources = {table.setup.source for table in tables.all_tables(in_use=False)}
    if not sources.issuperset(names):
        raise SystemExit(1)


@main.command()
@click.argument("switch", type=click.Choice(["on", "off"]))
def catalogue(switch: str) -> None:
    """Switch the built-in products and categories on or off. Their records are kept."""
    from portal.models import Category, Product
    from portal.records import adoption

    start()
    for model in (Product, Category):
        adoption.configure(model.target_name, {"enabled": switch == "on"}, actor=actor_named(None))
    say(f"The built-in catalogue is {switch}.")

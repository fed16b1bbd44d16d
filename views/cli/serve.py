"""Commands that keep running: the server, the demo and the worker."""

import contextlib
import signal
import sys
import tempfile
import threading

import click

from portal.views.cli.base import main, say, start

DEFAULT_HOST, DEFAULT_PORT = "127.0.0.1", 8000

port_option = click.option(
    "--port",
    type=click.IntRange(0, 65535),
    default=DEFAULT_PORT,
    show_default=True,
    help="0 picks a free one.",
)


@main.command()
@click.option("--host", default=DEFAULT_HOST, show_default=True)
@port_option
@click.option("--workers", type=click.IntRange(1, 256), default=1, help="The number of processes.")
def serve(host: str, port: int, workers: int) -> None:
    """Serve the pages and the API, and do the background work."""
    from portal.accounts import credentials
    from portal.core import config
    from portal.core.pages import Page
    from portal.views import server
    from portal.views.factory import create_app

    settings = config.load()
    with server.listen(host, port) as listener:
        config.remember_address(settings, server.address_of(listener))
        app = create_app(settings)
        say(f"Steward is at {settings.base_url}")
        if secret := credentials.first_admin_link():
            say("There is no administrator yet. This link creates one, once:")
            click.echo(Page.FIRST_ADMIN.url(secret=secret))
        server.run(app, listener, workers)


@main.command()
@port_option
def demo(port: int) -> None:
    """Serve a sample community, from a database that goes away when you stop it."""
    from rich.console import Console
    from rich.table import Table

    from portal.core import config
    from portal.demo import community
    from portal.views import server
    from portal.views.factory import create_app

    with (
        server.listen(DEFAULT_HOST, port) as listener,
        tempfile.TemporaryDirectory(prefix="steward-demo-") as folder,
    ):
        address = server.address_of(listener)
        app = create_app(config.isolated(data=folder, base_url=address))
        table = Table("Role", "Username", "Password", "Try", box=None)
        for account in community.build():
            table.add_row(*account)
        Console(width=120, highlight=False).print(table)
        click.echo(f"\nThe demo is at {address}")
        server.run(app, listener, workers=1)


@main.command()
@click.option("--once", is_flag=True, help="Do one round and end.")
def worker(once: bool) -> None:
    """Do the background work alone."""
    from portal.app.worker import work, work_once
    from portal.monitoring import logs

    start()
    logs.set_up()
    if once:
        sys.exit(0 if work_once() else 1)
    # Either signal lets a mail that is being handed over finish, so that it is not sent twice.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with contextlib.suppress(KeyboardInterrupt):
        work(threading.Event())

"""Throwaway databases: SQLite files, or databases on the server in STEWARD_TEST_POSTGRES."""

import os
import secrets
import shutil
from pathlib import Path
from urllib.parse import urlsplit

POSTGRES = os.environ.get("STEWARD_TEST_POSTGRES")


class Databases:
    def __init__(self, folder):
        self.folder = folder
        self.urls = set()

    def create(self, copy_of=None):
        name = f"steward_test_{secrets.token_hex(8)}"
        if POSTGRES:
            _on_server(f"CREATE DATABASE {name} TEMPLATE {_name(copy_of or '/template0')}")
            url = urlsplit(POSTGRES)._replace(path=f"/{name}").geturl()
        else:
            url = f"sqlite:///{self.folder / name}"
            if copy_of:
                shutil.copy(_file(copy_of), _file(url))
        self.urls.add(url)
        return url

    def drop(self, url):
        self.urls.remove(url)
        if POSTGRES:
            _on_server(f"DROP DATABASE {_name(url)} WITH (FORCE)")
        else:
            _file(url).unlink(missing_ok=True)

    def drop_all(self):
        for url in list(self.urls):
            self.drop(url)


def _name(url):
    return urlsplit(url).path.lstrip("/")


def _file(url):
    return Path(url.removeprefix("sqlite:///"))


def _on_server(statement):
    import psycopg

    with psycopg.connect(POSTGRES, autocommit=True) as connection:
        connection.execute(statement)

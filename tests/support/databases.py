"""Throwaway databases: SQLite files, or databases on the server in STEWARD_TEST_POSTGRES."""

import os
import secrets
import shutil
from pathlib import Path
from urllib.parse import urlsplit

POSTGRES = os.environ.get("STEWARD_TEST_POSTGRES")
MEMORY = Path("/dev/shm")


def in_memory():
    """A folder where a commit need not wait for a disk, if this system has a roomy one."""
    is_roomy = os.access(MEMORY, os.W_OK) and shutil.disk_usage(MEMORY).free > 2**30
    return MEMORY if is_roomy else None


class Databases:
    def __init__(self, folder):
        self.folder = folder
        self.urls = set()
        if POSTGRES:
            import psycopg

            self.server = psycopg.connect(POSTGRES, autocommit=True)
            # From version 15 on, the default sends each page of the copy through the log.
            self.quickly = "STRATEGY FILE_COPY" if self.server.info.server_version >= 150000 else ""

    def create(self, copy_of=None, encoding=None):
        name = f"steward_test_{secrets.token_hex(8)}"
        if POSTGRES:
            original = _name(copy_of) if copy_of else "template0"
            options = f"ENCODING '{encoding}' LOCALE 'C'" if encoding else self.quickly
            self.server.execute(f"CREATE DATABASE {name} TEMPLATE {original} {options}")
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
            self.server.execute(f"DROP DATABASE {_name(url)} WITH (FORCE)")
        else:
            _file(url).unlink(missing_ok=True)

    def close(self):
        for url in list(self.urls):
            self.drop(url)
        if POSTGRES:
            self.server.close()


def _name(url):
    return urlsplit(url).path.lstrip("/")


def _file(url):
    return Path(url.removeprefix("sqlite:///"))

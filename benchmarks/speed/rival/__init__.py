"""Django admin on a copy of the same SQLite file: the same rows, indexes and durability."""

import sqlite3
from contextlib import closing
from pathlib import Path
from typing import Any

import django
from django.conf import settings
from django.core.management import call_command
from django.core.wsgi import get_wsgi_application

from benchmarks.speed.community import PASSWORD

CONTRIB = ("admin", "auth", "contenttypes", "sessions", "messages", "staticfiles")


def start(path: Path) -> Any:
    with closing(sqlite3.connect(path)) as db:  # Steward's search index would slow its writes
        found = (
            "SELECT name FROM sqlite_master WHERE type = 'trigger' AND tbl_name = 'steward_product'"
        )
        for (trigger,) in db.execute(found).fetchall():
            db.execute(f'DROP TRIGGER "{trigger}"')
    settings.configure(
        DEBUG=False,
        SECRET_KEY="for timing only",
        ALLOWED_HOSTS=["localhost"],
        ROOT_URLCONF="benchmarks.speed.rival.urls",
        STATIC_URL="/static/",
        USE_TZ=True,
        DEFAULT_AUTO_FIELD="django.db.models.BigAutoField",
        INSTALLED_APPS=[*(f"django.contrib.{name}" for name in CONTRIB), "import_export", __name__],
        MIDDLEWARE=[
            "django.contrib.sessions.middleware.SessionMiddleware",
            "django.middleware.csrf.CsrfViewMiddleware",
            "django.contrib.auth.middleware.AuthenticationMiddleware",
            "django.contrib.messages.middleware.MessageMiddleware",
        ],
        TEMPLATES=[
            {
                "BACKEND": "django.template.backends.django.DjangoTemplates",
                "APP_DIRS": True,
                "OPTIONS": {
                    "context_processors": [
                        "django.template.context_processors.request",
                        "django.contrib.auth.context_processors.auth",
                        "django.contrib.messages.context_processors.messages",
                    ]
                },
            }
        ],
        DATABASES={
            "default": {
                "ENGINE": "django.db.backends.sqlite3",
                "NAME": path,
                "CONN_MAX_AGE": None,
                "OPTIONS": {
                    "init_command": "PRAGMA journal_mode=WAL; PRAGMA synchronous=FULL",
                    "transaction_mode": "IMMEDIATE",
                },
            }
        },
    )
    django.setup()
    call_command("migrate", verbosity=0)
    from django.contrib.auth.models import User

    User.objects.create_superuser("ada", password=PASSWORD)
    return get_wsgi_application()

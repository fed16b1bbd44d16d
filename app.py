"""The entry point for `flask --app app` and `gunicorn app:app`."""

from portal.views.factory import create_app

app = create_app()

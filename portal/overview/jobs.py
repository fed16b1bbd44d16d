"""Counting the start page's figures ahead."""

from datetime import timedelta

from portal.db import storage
from portal.models import now
from portal.models.overview import DailyFigure
from portal.overview.figures import count_day, recent_days

FRESH_FOR = timedelta(minutes=5)


def count_daily_figures() -> None:
    """Count today, and every recent day that has not been counted since it ended."""
    newest = DailyFigure.select().order_by(DailyFigure.day.desc()).first()
    if newest and newest.counted_at > now() - FRESH_FOR:
        return
    days = [day for day in recent_days() if newest is None or day >= newest.day]
    figures = [figure for day in days for figure in count_day(day)]
    with storage.write_transaction():
        DailyFigure.delete().where(DailyFigure.day << days).execute()
        DailyFigure.bulk_create(figures, batch_size=100)

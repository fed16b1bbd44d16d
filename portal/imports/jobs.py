"""Cleaning up uploads."""

from datetime import timedelta

from portal.imports import upload_work
from portal.models import Agent, now
from portal.models.uploads import Upload, UploadStage
from portal.policy.transaction import writing

SILENT_FOR = timedelta(minutes=10)
KEPT_FOR = timedelta(days=7)


def clean_up_uploads() -> None:
    """Release the uploads whose process has died, and remove the old ones."""
    running = Upload.stage << (UploadStage.CHECKING, UploadStage.STORING)
    silent = running & (Upload.touched_at < now() - SILENT_FOR)
    old = Upload.select().where(Upload.touched_at < now() - KEPT_FOR)
    if Upload.select().where(silent).exists() or old.exists():
        with writing(Agent.SYSTEM):
            Upload.update(
                stage=UploadStage.CHECKED,
                turn=Upload.turn + 1,
                problem=upload_work.interruption_message(),
            ).where(silent).execute()
            upload_work.remove(old)

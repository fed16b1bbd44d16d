"""Profile pictures. Uploads are re-encoded, so that only their pixels are stored."""

import secrets

from portal.audit import log
from portal.core.errors import Invalid
from portal.core.i18n import _
from portal.files import pictures
from portal.models import Avatar, User
from portal.models.credentials import AccountEvent
from portal.policy import scopes
from portal.policy.policy import Actor
from portal.policy.transaction import writing

LARGEST_FILE = 10 * 1024 * 1024
SIDE = 256
MEDIA_TYPE = pictures.MEDIA_TYPE


def change(content: bytes, *, actor: User) -> None:
    """Replace the actor's picture. Raises `Invalid` if it is too large or no picture."""
    image = _reencode(content)
    with writing(actor):
        Avatar.delete().where(Avatar.user == actor).execute()
        Avatar.create(user=actor, image=image)
        _set_key(actor, secrets.token_hex(16), actor)


def remove(user_id: int, *, actor: Actor) -> None:
    """People remove their own picture, and administrators anybody's."""
    with writing(actor) as policy:
        if not policy.is_user(user_id):
            policy.require_admin()
        user = scopes.one(scopes.users(policy), user_id)
        if Avatar.delete().where(Avatar.user == user).execute():
            _set_key(user, None, actor)


def image(user_id: int | None, key: str) -> bytes:
    """Raises `NotFound` for a wrong key. It is random, so only those who see the owner know it."""
    avatar = Avatar.select(Avatar, User).join(User).where(User.id == user_id).get_or_none()
    if avatar is None or avatar.user.avatar_key != key:
        raise scopes.not_found()
    return bytes(avatar.image)


def _set_key(user: User, key: str | None, actor: Actor) -> None:
    User.update(avatar_key=key).where(User.id == user.id).execute()
    log.row_event(AccountEvent.AVATAR_CHANGED, user, actor=actor)


def _reencode(content: bytes) -> bytes:
    from PIL import ImageOps

    if len(content) > LARGEST_FILE:
        raise Invalid.at({"image": _("Choose a picture of at most 10 MB and 50 megapixels.")})
    try:
        picture = pictures.decode(content, 8 * SIDE)  # sharp enough even for a panorama
    except ValueError as error:
        raise Invalid.at({"image": str(error)}) from None
    return pictures.encode(ImageOps.fit(picture, (SIDE, SIDE)))

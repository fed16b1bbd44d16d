"""Pictures, tokens, a former member, and an erasure that waits for an administrator."""

import io
import secrets

from portal.accounts import avatars, credentials, details
from portal.demo.community import Community, add_user
from portal.models import now
from portal.moderation import contributions, decisions, threads
from portal.privacy import erasure

COLOURS = {
    "ada": ("#27406b", "#f2b84b"),
    "mona": ("#5b2a55", "#f08a7e"),
    "edda": ("#1f5c4a", "#c7e89b"),
}


def play(community: Community) -> None:
    for name, colours in COLOURS.items():
        avatars.change(_picture(*colours), actor=community[name])
    edda, pia = community["edda"], community["pia"]
    credentials.new_token(edda.id, "Price list script", actor=edda, until="90d")
    credentials.new_token(edda.id, "Shelf labels", actor=edda, read_only=True)
    street = {"street": "Quarry Rise", "house_number": "12", "postal_code": "ZZ2 7QR"}
    details.addresses.add({**street, "locality": "Upper Combe", "country": "GB"}, actor=pia)

    password = secrets.token_urlsafe(12)
    gone = add_user("wilf", "Wilfred Ashgrove", password)
    memo = "Mended the gate. Ask for Wilfred Ashgrove if it sticks."
    work = contributions.contribute(memo, "25", now().date(), actor=gone)
    decisions.confirm(work.id, actor=community["sam"])
    erasure.erase_myself(password, actor=gone)

    leaving = add_user("orla", "Orla Fenwick", password)
    shared = community.report("runa", "Cleared out the cellar, two hours.", "40")
    threads.write(shared.id, "Orla Fenwick carried the crates with me.", actor=community["runa"])
    decisions.confirm(shared.id, actor=community["sam"])
    erasure.erase_myself(password, actor=leaving)


def _picture(background: str, figure: str) -> bytes:
    from PIL import Image, ImageDraw

    image, file = Image.new("RGB", (512, 512), background), io.BytesIO()
    for box in ((166, 96, 346, 276), (86, 306, 426, 646)):
        ImageDraw.Draw(image).ellipse(box, figure)
    image.save(file, "PNG")
    return file.getvalue()

import base64
import io
import re

import pytest
from PIL import Image

from portal.accounts import avatars, details
from portal.core import signals
from portal.core.errors import Invalid
from portal.models import Avatar
from portal.moderation import decisions, threads
from tests.support.factories import reload, report

STREET = {"street": "Mill Lane", "house_number": "4", "postal_code": "1", "locality": "Combe"}


def file_of(image, kind, **options):
    image.save(file := io.BytesIO(), kind, **options)
    return file.getvalue()


def stored():
    return Image.open(io.BytesIO(Avatar.get().image)).convert("RGB")


def test_a_picture_is_drawn_anew_upright_and_without_what_else_the_file_held(web, member):
    photo, tags = Image.new("RGB", (600, 600), "black"), Image.Exif()
    photo.paste("white", (0, 0, 300, 600))
    tags[0x0112], tags[0x010F] = 6, "Secret camera"  # to be turned clockwise; the maker
    content = file_of(photo, "JPEG", exif=tags) + b"<script>" + bytes(3_000_000)
    page = web(member)
    shown = page.post("/profile/picture", image=(io.BytesIO(content), "me.html"), follow=True)
    url = re.search(r'src="(/profile/pictures/[^"]+)"', shown.text)[1]
    answer = page.get(url)
    assert (answer.mimetype, stored().size) == ("image/webp", (256, 256))
    assert stored().getpixel((250, 5)) > (240,) > (20,) > stored().getpixel((5, 250))
    assert not re.search(b"Secret|script", answer.data)
    assert (page.get(url + "0").status_code, web().get(url).status_code) == (404, 302)


@pytest.mark.parametrize(
    ("mode", "grey", "kind"),
    [
        ("L", 128, "GIF"),
        ("I;16", 32768, "PNG"),
        ("LA", (128, 255), "PNG"),
        ("CMYK", (0, 0, 0, 127), "JPEG"),
        ("RGB", "grey", "WEBP"),
    ],
)
def test_every_kind_of_picture_keeps_its_shade(mode, grey, kind, member):
    avatars.change(file_of(Image.new(mode, (30, 10), grey), kind), actor=member)
    assert stored().getpixel((99, 99)) == pytest.approx((128, 128, 128), abs=4)


@pytest.mark.parametrize(
    "content",
    [
        lambda: b"",
        lambda: b'<svg xmlns="http://www.w3.org/2000/svg"/>',
        lambda: file_of(Image.new("RGB", (9, 9)), "TIFF"),
        lambda: file_of(Image.effect_noise((99, 99), 50), "PNG")[:500],
        lambda: file_of(Image.new("1", (8000, 8000)), "PNG"),
        lambda: file_of(Image.new("RGB", (9, 9)), "PNG") + bytes(avatars.LARGEST_FILE),
    ],
)
def test_what_is_no_picture_or_too_large_is_refused(content, member):
    with pytest.raises(Invalid, match="Choose a"):
        avatars.change(content(), actor=member)
    assert reload(member).avatar_key is None


def test_a_picture_is_set_and_removed_through_the_api(api, member):
    client, image = api(member), base64.b64encode(file_of(Image.new("RGB", (9, 9)), "PNG"))
    assert client.post("/me/avatar", image=image.decode()).json["has_avatar"]
    assert not client.delete("/users/pia/avatar").json["has_avatar"]
    assert Avatar.select().count() == 0


def test_people_choose_one_of_the_languages(api, member):
    answers = [api(member).patch("/users/pia", language=each) for each in ("de", "xx")]
    assert ([each.status_code for each in answers], reload(member).language) == ([200, 422], "de")


def test_addresses_show_on_the_profile_to_their_owner_and_not_to_moderators(web, member, moderator):
    details.addresses.add(STREET | {"country": "de"}, actor=member)
    url = f"/users/details/?id={member.id}"
    assert "Mill Lane 4, 1 Combe, Germany" in web(member).text(url)
    assert "Mill Lane" not in web(moderator).text(url)


def test_the_download_has_ones_own_data_and_no_secret_of_anybody(
    web, api, member, editor, moderator
):
    details.addresses.add(STREET, actor=member)
    own, _other = report(member, "Swept the yard"), report(editor, "Fed the hens")
    threads.write(own.id, "For moderators only", actor=moderator, note=True)
    decisions.confirm(own.id, actor=moderator, message="Well done")
    client = api(member)
    with signals.collecting.connected_to(lambda user: {"hobbies": iter([user.username])}):
        answer = web(member).get("/profile/data/download")
    data = answer.json
    assert answer.headers["Content-Disposition"] == "attachment; filename=steward-pia.json"
    assert (data["account"]["email"], data["hobbies"]) == (member.email, ["pia"])
    assert data["addresses"][0]["street"] == "Mill Lane"
    assert [each["new"]["memo"] for each in data["submissions"]] == ["Swept the yard"]
    assert [each["text"] for each in data["messages_received"]] == ["Well done"]
    assert [each["amount"] for each in data["credit"]] == ["20.00"]
    assert not re.search("argon2|digest|For moderators|hens|edda", answer.text)
    assert client.get("/me/data").json["submissions"] == data["submissions"]

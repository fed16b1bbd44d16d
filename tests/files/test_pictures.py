import struct

import pytest
from PIL import ExifTags, Image, ImageCms, PngImagePlugin

from portal.files import pictures, store
from tests.support.pictures import encoded, opened, png

pytestmark = pytest.mark.once


def stored(content):
    return opened(pictures.reencode(content).content)


def is_near(picture, place, colour):
    found = picture.convert("RGBA").getpixel(place)
    return all(abs(one - other) <= 12 for one, other in zip(found, colour, strict=False))


def test_a_photo_is_turned_upright_and_loses_its_metadata():
    photo = Image.new("RGB", (60, 20), "blue")
    photo.paste("red", (0, 0, 30, 20))
    exif = Image.Exif()
    exif[ExifTags.Base.Orientation], exif[ExifTags.Base.Artist] = 6, "Secret Artist"
    exif.get_ifd(ExifTags.IFD.GPSInfo)[ExifTags.GPS.GPSLatitude] = (52.0, 31.0, 0.0)
    content = encoded(photo, "JPEG", exif=exif, comment="Secret", xmp=b"<x>Secret</x>") + b"Secret"

    for result in pictures.reencode(content):
        picture = opened(result)
        assert (picture.size, dict(picture.getexif()), b"Secret" in result) == ((20, 60), {}, False)
        assert is_near(picture, (10, 5), (255, 0, 0))
        assert is_near(picture, (10, 55), (0, 0, 255))


def test_a_drawing_keeps_its_pixels_and_transparency_but_not_its_texts():
    drawing, texts = Image.new("P", (8, 8)), PngImagePlugin.PngInfo()
    drawing.putpalette([0, 0, 0, 201, 31, 77])
    drawing.putpixel((3, 3), 1)
    texts.add_text("Author", "Secret")
    result = pictures.reencode(encoded(drawing, transparency=0, pnginfo=texts)).content
    assert b"Secret" not in result
    assert (opened(result).getpixel((3, 3)), opened(result).getpixel((0, 0))[3]) == (
        (201, 31, 77, 255),
        0,
    )


def test_colours_are_converted_from_their_profile():
    srgb = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
    swapped = srgb.replace(b"rXYZ", b"?XYZ").replace(b"bXYZ", b"rXYZ").replace(b"?XYZ", b"bXYZ")
    red = Image.new("RGBA", (8, 8), (255, 0, 0, 128))
    picture = stored(encoded(red, icc_profile=swapped))
    assert is_near(picture, (4, 4), (0, 0, 255, 128))
    assert "icc_profile" not in picture.info
    assert is_near(stored(encoded(red, icc_profile=b"damaged")), (4, 4), (255, 0, 0, 128))


@pytest.mark.parametrize(
    ("mode", "given", "kind", "shown"),
    [
        ("CMYK", (0, 255, 255, 0), "JPEG", (255, 0, 0)),
        ("I;16", 0x8000, "PNG", (128, 128, 128)),
        ("LA", (90, 200), "PNG", (90, 90, 90, 200)),
        ("1", 1, "PNG", (255, 255, 255)),
        ("RGB", (0, 128, 0), "GIF", (0, 128, 0)),
        ("RGB", (0, 128, 0), "WEBP", (0, 128, 0)),
    ],
)
def test_every_mode_keeps_its_colour(mode, given, kind, shown):
    assert is_near(stored(encoded(Image.new(mode, (8, 8), given), kind)), (4, 4), shown)


@pytest.mark.parametrize(
    ("size", "whole", "small"),
    [((5120, 40), (2560, 20), (400, 3)), ((1, 9000), (1, 2560), (1, 400))],
)
def test_a_large_picture_is_scaled_down(size, whole, small):
    assert [opened(result).size for result in pictures.reencode(png(size=size))] == [whole, small]


def huge_gif():
    content = encoded(Image.new("P", (1, 1)), "GIF")
    return content[:6] + struct.pack("<HH", 60_000, 60_000) + content[10:]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (lambda: b"", "“a.png” is empty"),
        (lambda: b'<?xml version="1.0"?>\n<svg onload="alert(1)"/>', "SVG is not accepted"),
        (lambda: b"\0\0\0\x18ftypheic" + bytes(20), "HEIC"),
        (lambda: b"%PDF-1.7", "Choose a JPEG, PNG"),
        (lambda: encoded(Image.effect_noise((99, 99), 50), "JPEG")[:2000], "damaged"),
        (lambda: png()[:30], "damaged"),
        (lambda: encoded(Image.new("1", (7500, 7500))), "50 megapixels"),
        (huge_gif, "50 megapixels"),
        (lambda: png() + bytes(store.LARGEST_FILE), "20 MB"),
    ],
)
def test_what_cannot_be_a_picture_is_refused_with_the_cause(content, cause):
    with pytest.raises(ValueError, match=cause):
        store.prepare("a.png", content(), as_picture=True)

"""Re-encoding uploaded pictures, so that only their pixels are stored.

Pillow is imported where it is used, because most processes never see a picture.
"""

from __future__ import annotations

import contextlib
import io
import re
import struct
import threading
import warnings
from math import ceil
from typing import TYPE_CHECKING, NamedTuple

from portal.core.i18n import _

if TYPE_CHECKING:
    from PIL.Image import Image as Picture

FORMATS = ("JPEG", "PNG", "WEBP", "GIF")
MEDIA_TYPE = "image/webp"
SUFFIX = ".webp"
MOST_PIXELS = 50_000_000
LONGEST_SIDE = 2560
THUMBNAIL_SIDE = 400

SVG = re.compile(rb"<(\w+:)?svg[\s>]", re.IGNORECASE)
HEIC = re.compile(rb"....ftyp(hei[cx]|mif1)", re.DOTALL)
READABLE = re.compile(rb"\xff\xd8\xff|\x89PNG|GIF8|RIFF....WEBP", re.DOTALL)

_one_at_a_time = threading.Lock()
"""The largest picture takes 500 MB while it is scaled down."""


class Encoded(NamedTuple):
    content: bytes
    thumbnail: bytes


def reencode(content: bytes) -> Encoded:
    """A picture and its thumbnail as WebP. Raises ValueError, as `decode` does."""
    picture = decode(content, LONGEST_SIDE)
    is_drawing = picture.getcolors(256) is not None and not content.startswith(b"\xff\xd8")
    whole = encode(picture, lossless=is_drawing)
    picture.thumbnail((THUMBNAIL_SIDE, THUMBNAIL_SIDE))
    return Encoded(whole, encode(picture))


def decode(content: bytes, side: int) -> Picture:
    """The first frame, upright and in sRGB, and scaled down to at most `side` pixels a side.

    Raises ValueError with the cause if it is no picture, is damaged or has too many pixels.
    """
    from PIL import Image, ImageOps

    try:
        with (
            _one_at_a_time,
            warnings.catch_warnings(action="ignore"),
            Image.open(io.BytesIO(content), formats=FORMATS) as opened,
        ):
            if opened.width * opened.height > MOST_PIXELS:
                raise Image.DecompressionBombError
            scale = max(opened.size) / side  # a JPEG can be decoded at a smaller size
            opened.draft(None, (ceil(opened.width / scale), ceil(opened.height / scale)))
            ImageOps.exif_transpose(opened, in_place=True)
            return _in_srgb(_reduced(opened, side), opened.info.get("icc_profile"))
    except Image.DecompressionBombError:
        most = MOST_PIXELS // 1_000_000
        raise ValueError(_("Choose a picture of at most %(most)d megapixels.", most=most)) from None
    except (OSError, ValueError, SyntaxError, EOFError, TypeError, struct.error):
        raise ValueError(_why_unreadable(content)) from None


def encode(picture: Picture, *, lossless: bool = False) -> bytes:
    """As WebP. The pixels are copied first, so that no metadata comes along."""
    from PIL import Image

    bare = Image.frombytes(picture.mode, picture.size, picture.tobytes())
    bare.save(stored := io.BytesIO(), "WEBP", quality=85, lossless=lossless)
    return stored.getvalue()


def _reduced(picture: Picture, side: int) -> Picture:
    """With 8 bits for each channel and no palette, and scaled down."""
    if picture.mode == "I;16":  # converting would cut it off at 8 bits, not scale it
        picture = picture.point(lambda shade: shade / 256).convert("L")
    mode = picture.mode if picture.mode in ("L", "CMYK") else "RGB"
    if picture.has_transparency_data:
        mode = "LA" if picture.mode in ("L", "LA") else "RGBA"
    if mode != picture.mode:
        picture = picture.convert(mode)
    picture.thumbnail((side, side))
    return picture


def _in_srgb(picture: Picture, profile: bytes | None) -> Picture:
    """Browsers take a picture without a colour profile for sRGB."""
    from PIL import ImageCms

    has_alpha = picture.mode.endswith("A")
    colours = picture.convert(picture.mode.removesuffix("A")) if has_alpha else picture
    if profile:
        # A profile that is damaged, or made for another mode, is ignored, as browsers do.
        with contextlib.suppress(ImageCms.PyCMSError):
            source, srgb = io.BytesIO(profile), ImageCms.createProfile("sRGB")
            colours = ImageCms.profileToProfile(colours, source, srgb, outputMode="RGB") or colours
    colours = colours.convert("RGB")
    if has_alpha:
        colours.putalpha(picture.getchannel("A"))
    return colours


def _why_unreadable(content: bytes) -> str:
    if READABLE.match(content):
        return _("This picture is damaged or incomplete. Choose another copy of it.")
    advice = _("Choose a JPEG, PNG, WebP or GIF picture.")
    if SVG.search(content[:4096]):
        return _("SVG is not accepted, because it can hold scripts.") + " " + advice
    if HEIC.match(content):
        return _("Pictures in the HEIC format cannot be read.") + " " + advice
    return advice

"""The photo that the crew takes on a visit."""

from functools import partial
from io import BytesIO
from typing import Any

from django.core.exceptions import ValidationError
from django.core.files.base import ContentFile
from django.core.files.storage import default_storage
from django.db import transaction

from accounts import audit
from billing.models.orders import ServiceOrder
from billing.orders.booking import lock_order

MOST_MEGABYTES = 25
# A JPEG is read at a fraction of its size. Any other picture is held in memory whole.
_MOST_PIXELS, _MOST_JPEG_PIXELS = 25_000_000, 80_000_000
_LONGEST_SIDE = 1600


def shrink_photo(upload: Any) -> bytes:
    """A small, upright JPEG of an uploaded picture, without the place or anything else it noted."""
    # Most commands never need Pillow.
    from PIL import Image, ImageOps

    too_big = "Set the camera to a smaller size, and take it again."
    if upload.size > MOST_MEGABYTES * 2**20:
        raise ValidationError(f"The photo is over {MOST_MEGABYTES} MB. {too_big}")
    try:
        with Image.open(upload, formats=["JPEG", "PNG", "WEBP"]) as given:
            most = _MOST_JPEG_PIXELS if given.format in ("JPEG", "MPO") else _MOST_PIXELS
            if given.width * given.height > most:
                raise Image.DecompressionBombError
            given.thumbnail((_LONGEST_SIDE, _LONGEST_SIDE))
            upright = ImageOps.exif_transpose(given).convert("RGB")
    except Image.DecompressionBombError:
        raise ValidationError(f"The photo has too many pixels. {too_big}") from None
    except (OSError, SyntaxError, ValueError):
        raise ValidationError(
            "That file is damaged, or is not a JPEG, PNG or WebP picture. Take the photo again."
        ) from None
    upright.info.clear()
    upright.save(out := BytesIO(), "JPEG", quality=80)
    return out.getvalue()


@transaction.atomic
def keep_photo(order: ServiceOrder, photo: bytes) -> None:
    """Stores it at once, in place of any other, so that a question on the read can't lose it.

    An order that is done keeps the photo that it has.
    """
    lock_order(order)
    if order.status == ServiceOrder.Status.DONE:
        return
    if earlier := order.photo.name:
        transaction.on_commit(partial(default_storage.delete, earlier))
    order.photo.save(f"order-{order.pk}.jpg", ContentFile(photo))
    audit.note(order, "Replaced the photo" if earlier else "Added a photo")

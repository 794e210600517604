"""The header by which a program names what it posts, so that it can safely send that again."""

import re

from drf_spectacular.utils import OpenApiParameter
from rest_framework import serializers
from rest_framework.request import Request

_HEADER, _KEY = "Idempotency-Key", r"^[!-~]{1,200}$"


def describe_key(noun: str) -> OpenApiParameter:
    return OpenApiParameter(
        _HEADER,
        location="header",
        required=True,
        pattern=_KEY,
        description=f"Your own name for this {noun}, such as a UUID. It never expires.",
    )


def read_key(request: Request) -> str:
    if not re.fullmatch(_KEY, key := request.headers.get(_HEADER, "")):
        reason = "Send this header, with 1 to 200 ASCII characters and no spaces."
        raise serializers.ValidationError({_HEADER: reason})
    return key

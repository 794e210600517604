from typing import Any

from django.http import HttpRequest
from django.utils.functional import SimpleLazyObject

from accounts.models import Utility


def utility(request: HttpRequest) -> dict[str, Any]:
    return {"utility": SimpleLazyObject(Utility.current)}

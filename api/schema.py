"""What drf-spectacular can't work out by itself."""

from typing import Any

from drf_spectacular.contrib.knox_auth_token import KnoxTokenScheme
from drf_spectacular.openapi import AutoSchema
from drf_spectacular.utils import OpenApiResponse

from api.errors import ErrorSerializer


class Schema(AutoSchema):
    def _get_response_bodies(self, direction: Any = "response") -> Any:
        error = OpenApiResponse(ErrorSerializer, "An error. Nothing was saved.")
        own = super()._get_response_bodies(direction)
        return own | {"4XX": self._get_response_for_code(error, "4XX", ["application/json"])}  # type: ignore[no-untyped-call]


class _Tokens(KnoxTokenScheme):  # type: ignore[no-untyped-call]
    target_class, name, priority = "api.access.Tokens", "token", 1

    def get_security_definition(self, auto_schema: Any) -> Any:
        return {"type": "http", "scheme": "bearer"}

"""Records whose address shows a page, with their form a step away."""

from collections.abc import Callable
from typing import Any

from django.contrib.admin.options import IS_POPUP_VAR
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import path

from office.admin.base import Screen, page_of


class Shown(Screen):
    """The form is at `edit/`. A pop-up, or a form that is posted, still works at `change/`."""

    def show(self, request: HttpRequest, record: Any) -> HttpResponse:
        raise NotImplementedError

    def get_urls(self) -> list[Any]:
        edit: Callable[..., HttpResponse] = self.admin_site.admin_view(self.edit_view)
        name = f"{self.opts.model_name}_edit"
        return [path("<int:object_id>/edit/", edit, name=name), *super().get_urls()]

    def edit_view(self, request: HttpRequest, object_id: int) -> Any:
        return super().change_view(request, str(object_id), extra_context={"title": "Edit"})

    def change_view(self, request: HttpRequest, object_id: str, *args: Any, **kwargs: Any) -> Any:
        if request.method == "POST" or IS_POPUP_VAR in request.GET:
            return super().change_view(request, object_id, *args, **kwargs)
        return self.show(request, self.record(request, object_id))

    def response_post_save_change(self, request: HttpRequest, obj: Any) -> HttpResponse:
        return redirect(page_of(obj))

    def response_post_save_add(self, request: HttpRequest, obj: Any) -> Any:
        if self.has_view_permission(request):
            return redirect(page_of(obj))
        return super().response_post_save_add(request, obj)

"""The list of rate studies, and the addresses of a study's pages."""

from functools import partial
from typing import Any

from django.contrib import admin
from django.http import HttpRequest, HttpResponse

from office.admin.base import Screen
from office.studies import actions as study_actions
from office.studies import drafting, editor, results
from planning.models import RateStudy
from planning.study import PARTS


@admin.register(RateStudy)
class StudyScreen(Screen):
    list_display = ["name", "parts", "scenario_of", "changed_at"]
    list_select_related = ["scenario_of"]
    list_before_template = "admin/office/list_tools.html"
    search_fields = ["name"]
    show_add_link = False
    actions = None
    tools = {"upload": (study_actions.upload, "planning.add_ratestudy")}
    record_pages = {
        **{key: (partial(editor.edit, key), "") for key in PARTS},
        "compare": (results.compare, ""),
        "copy": (study_actions.copy, "planning.add_ratestudy"),
        "fill": (study_actions.fill, "planning.change_ratestudy billing.view_bill"),
        "draft": (drafting.draft, "tariffs.add_resolution"),
    }

    def parts(self, row: RateStudy) -> str:
        return ", ".join(part.title for key, part in [*PARTS.items()][1:] if key in row.inputs)

    def add_view(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        self.require(self.has_add_permission(request))
        return study_actions.start(self, request)

    def change_view(
        self, request: HttpRequest, object_id: str, *args: Any, **kwargs: Any
    ) -> HttpResponse:
        return results.results(self, request, self.record(request, object_id))

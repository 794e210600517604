from typing import Any

from django.contrib import admin
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.utils.html import format_html
from unfold.widgets import UnfoldAdminColorInputWidget

from accounts.models import Utility
from office.admin.base import Screen, page_of
from office.switching import guide, parallel, reconcile, rehearsal
from office.terms.pages import edit_usual_terms
from tariffs.catalog import load_service_names
from tariffs.terms_sentences import describe_terms


@admin.register(Utility)
class UtilityScreen(Screen):
    tools = guide.PAGES | reconcile.PAGES | parallel.PAGES | rehearsal.PAGES
    record_pages = {"terms": (edit_usual_terms, "accounts.change_utility")}
    readonly_fields = ["usual_terms"]
    fieldsets = [
        (None, {"fields": ["name", "address", "phone", "email", "logo", "color", "time_zone"]}),
        ("On each bill", {"fields": ["message", "how_to_pay"]}),
        ("Payment terms", {"fields": ["usual_terms"]}),
        (
            "Collections",
            {
                "fields": [
                    *("collect_daily", "reminder_days", "final_notice_days"),
                    *("shut_off_days", "notice_business_days", "least_overdue", "notice_text"),
                    *("reconnection_needs", "reconnection_fee_first"),
                ]
            },
        ),
        ("Reads", {"fields": ["read_window", "day_first"]}),
        (
            "What is questioned",
            {
                "fields": [
                    *("unusual_factor", "peer_factor", "fewest_peers", "flow_percent"),
                    *("slight_dip", "payment_factor", "repeat_check_days"),
                    *("days_ahead", "days_back"),
                ]
            },
        ),
        ("Setting rates", {"fields": ["proposition_218"]}),
        ("Signing in", {"fields": ["staff_second_factor"]}),
    ]

    @admin.display(description="Where a resolution sets none")
    def usual_terms(self, utility: Utility) -> str:
        said = " ".join(describe_terms(utility.terms, load_service_names()))
        return format_html("{} {}", said, self.link("Change the payment terms", "terms", utility))

    def formfield_for_dbfield(self, db_field: Any, request: HttpRequest, **kwargs: Any) -> Any:
        if db_field.name == "color":
            kwargs["widget"] = UnfoldAdminColorInputWidget
        return super().formfield_for_dbfield(db_field, request, **kwargs)

    def changelist_view(self, request: HttpRequest, extra_context: Any = None) -> HttpResponse:
        return redirect(page_of(Utility.current()))

    def has_add_permission(self, request: HttpRequest) -> bool:
        return False

    def has_delete_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return False

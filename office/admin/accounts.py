import re
from datetime import date
from typing import Any

from django import forms
from django.contrib import admin
from django.core.exceptions import ValidationError
from django.db import connection
from django.db.models import F, OuterRef, QuerySet, Subquery
from django.http import HttpRequest, HttpResponse
from unfold.decorators import action
from unfold.widgets import UnfoldAdminEmailInputWidget

from accounts import audit, moves, search, status
from accounts.models import Access, Account, Read, Utility
from accounts.models.customers import new_link_code
from accounts.services import list_taken
from basics.figures import counted, dollars
from billing.explaining.overview import summarize_account
from billing.ledger import fees
from billing.ledger.balances import find_service_balances, list_held_deposits, total_owed
from billing.ledger.openings import post_openings
from billing.ledger.refunds import list_refunds_owed
from billing.models import PaymentSetup, Request
from office.admin import counter, deposits, opening, orders, reconnections
from office.admin.base import Rows, Screen, money_column, posted, staff
from office.admin.collections import ProtectionRows
from office.admin.facts import fact_rows
from office.admin.fees import report
from office.admin.hookups import HookupRows, shows_roles
from office.desk import closings, consent, money, rebilling, uploads
from office.desk import moves as desk
from office.invitations import invite
from tariffs.models import CustomerClass, Service


class _Logins(Rows):
    model = Access
    fields = readonly_fields = ["login"]
    verbose_name_plural = "Portal logins that can see this account"

    def login(self, link: Any) -> str:
        return f"{link.user.email}{'' if link.user.has_usable_password() else ' (invited)'}"

    def has_add_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return False


class _InvitationForm(forms.Form):
    email = forms.EmailField(max_length=254, widget=UnfoldAdminEmailInputWidget)


class _NoteForm(forms.Form):
    text = forms.CharField(label="Note", max_length=2000, widget=forms.Textarea({"rows": 4}))


def _note(screen: Screen, request: HttpRequest, account: Account) -> HttpResponse:
    def do(data: dict[str, Any]) -> str:
        account.notes.create(text=data["text"], by=staff(request))
        return "Added a note."

    text = "Only staff see it, and it can't be changed afterward."
    return screen.act(request, account, _NoteForm(posted(request)), "Add a note", text, do)


def _new_code(account: Account) -> None:
    Account.objects.filter(pk=account.pk).update(link_code=new_link_code())


def _code(screen: Screen, request: HttpRequest, account: Account) -> HttpResponse:
    def do(data: dict[str, Any]) -> str:
        _new_code(account)
        return "Changed the online code."

    text = "The code on earlier bills will no longer link a login. Logins already linked stay."
    return screen.act(request, account, forms.Form(posted(request)), "Change the code", text, do)


def _name_services(account: Account, today: date) -> list[str]:
    """The services that it takes today, unless that is all of them."""
    names = dict(Service.objects.values_list("code", "name"))
    taken = list_taken(account.facts.all(), today, names) if len(names) > 1 else list(names)
    return [names[code] for code in taken] if len(taken) < len(names) else []


_OTHERS_SHOWN = 8


def _activity(account: Account) -> dict[str, Any]:
    reads = Read.objects.filter(
        meter__hookups__account=account, date__gte=F("meter__hookups__start_date")
    ).order_by("-date")
    today = Utility.current().today()
    is_open = account.is_open(today)
    return {
        "is_open": is_open,
        "has_end_reads": any(hookup.boundary_reads for hookup in account.hookups.all()),
        "move_out": status.find_move_out(account),
        "class": CustomerClass.objects.filter(code=status.find_class(account, today)).first(),
        "hookups": status.list_last_hookups(account),
        "services": _name_services(account, today),
        "has_services": (has_services := Service.objects.count() > 1),
        "owed": find_service_balances(account).items() if has_services else (),
        "off": moves.shut_off_since(account),
        "entries": account.entries.select_related("bill", "payment", "fee", "service").order_by(
            "-pk"
        )[:8],
        "reads": reads.filter(date__lte=account.closing_day).select_related("meter")[:6],
        "notes": account.notes.select_related("by"),
        "mail": account.mail.order_by("-pk")[:5],
        "notices": account.notices.all()[:5],
        "requests": account.requests.filter(status=Request.Status.OPEN),
        "agreed": Request.objects.holding([account.pk]).agreed().order_by("date"),
        "closing": account.closing_statements.first(),
        "refund": None if is_open else list_refunds_owed(today).filter(pk=account.pk).first(),
        "takes_debits": PaymentSetup.current().bank_debits,
        "holds": account.holds.filter(current=True),
        "others": (others := account.customer.accounts.exclude(pk=account.pk))[:_OTHERS_SHOWN],
        "more_others": max(others.count() - _OTHERS_SHOWN, 0),
        "deposit": list_held_deposits().filter(account=account).order_by("date").first(),
    }


class _ClassFilter(admin.SimpleListFilter):
    title, parameter_name = "customer class", "customer_class__id__exact"

    def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, str]]:
        return [(str(row.pk), row.name) for row in CustomerClass.objects.all()]

    def queryset(self, request: HttpRequest, queryset: Any) -> Any:
        if (chosen := self.value()) is None:
            return queryset
        codes = [row.code for row in CustomerClass.objects.all() if str(row.pk) == chosen]
        return queryset.filter(class_code__in=codes)


_DEPOSIT = ("opening_deposit", "opening_deposit_date")
_CHANGE, _ADJUST = "accounts.change_account", "billing.adjust_balance"


@admin.register(Account)
class AccountScreen(Screen):
    list_display = ["number", "customer", "premises", "class_today", "billed_to", "owed"]
    list_select_related = ["customer", "premises"]
    list_filter = ["cycle", _ClassFilter]
    search_fields = list(search.FIELDS)
    autocomplete_fields = ["customer", "premises"]
    actions = ["invite_selected"]
    actions_detail = ["invite"]
    list_before_template = "admin/office/list_tools.html"
    tools = {
        **counter.ACCOUNT_TOOLS,
        **deposits.ACCOUNT_TOOLS,
        **opening.ACCOUNT_TOOLS,
        **orders.ACCOUNT_TOOLS,
        **reconnections.ACCOUNT_TOOLS,
        "upload": (uploads.upload, f"accounts.add_account {_CHANGE}"),
        "closings": (closings.print_statements, "billing.view_bill billing.mail_notice"),
    }
    record_pages = {
        **counter.ACCOUNT_PAGES,
        **deposits.ACCOUNT_PAGES,
        **opening.ACCOUNT_PAGES,
        **orders.ACCOUNT_PAGES,
        **reconnections.ACCOUNT_PAGES,
        "note": (_note, "accounts.add_note"),
        "code": (_code, "accounts.invite_customer"),
        "closing": (closings.statement, "billing.view_bill"),
        "meter": (desk.meter, _CHANGE),
        "role": (desk.role, _CHANGE),
        "reads": (rebilling.correct_read, "accounts.change_read billing.add_run"),
        "cycle": (desk.cycle, _CHANGE),
        "adjust": (money.adjust, _ADJUST),
        "refund": (money.refund, _ADJUST),
        "write_off": (money.write_off, _ADJUST),
        "plan": (money.plan, "billing.add_plan"),
        "autopay": (consent.autopay, "billing.add_authorization"),
        "debit": (consent.debit, "billing.add_authorization"),
    }
    change_form_outer_before_template = "admin/office/account_overview.html"
    fieldsets: list[Any] = [
        (
            None,
            {"fields": ["number", "customer", "premises", "customer_class", "cycle"]},
        ),
        ("Statements", {"fields": ["paper", "language", "copy_to"]}),
        ("Payment terms", {"fields": ["due_days", "penalty_exempt"], "classes": ["collapse"]}),
        (
            "Brought over from another system",
            {
                "fields": ["billed_through", "opening_balance", "opening_due", *_DEPOSIT],
                "classes": ["collapse"],
            },
        ),
    ]

    owed = money_column("balance")

    @admin.display(description="customer class", ordering="class_name")
    def class_today(self, account: Any) -> str:
        return str(account.class_name or account.class_code)

    def get_queryset(self, request: HttpRequest) -> Any:
        accounts = status.with_class(Account.objects.all(), Utility.current().today())
        name = CustomerClass.objects.filter(code=OuterRef("class_code")).order_by().values("name")
        return accounts.annotate(balance=total_owed(), class_name=Subquery(name))

    def get_search_results(self, request: HttpRequest, queryset: Any, search_term: str) -> Any:
        # A phrase in quotes holds each of its words.
        words = re.split(r"[\s\"'\\]+", search_term)
        return super().get_search_results(request, search.narrowed(queryset, words), search_term)

    def get_object(self, request: HttpRequest, *args: Any, **kwargs: Any) -> Any:
        account = super().get_object(request, *args, **kwargs)
        if account and request.method == "POST" and connection.in_atomic_block:
            # Wait out a run that is billing it, then check the form against what that run left.
            account.refresh_from_db(from_queryset=Account.objects.select_for_update())
        return account

    def get_fieldsets(self, request: HttpRequest, obj: Any = None) -> Any:
        """Only an account that is closing, or has one already, shows a forwarding address."""
        first, (title, statements), *rest = self.fieldsets
        if obj and (obj.forwarding_address or status.find_move_out(obj)):
            statements = {"fields": [*statements["fields"], "forwarding_address"]}
        if obj and obj.opening_shares:
            heading, brought = rest.pop()
            fields = list(brought["fields"])
            fields.insert(fields.index("opening_balance") + 1, "opening_services")
            rest.append((heading, brought | {"fields": fields}))
        return [first, (title, statements), *rest]

    @admin.display(description="Of which")
    def opening_services(self, account: Account) -> str:
        names = dict(Service.objects.values_list("code", "name"))
        owed = account.opening_by_service
        return ", ".join(f"{names[code]} {dollars(owed[code])}" for code in names if code in owed)

    def get_inlines(self, request: HttpRequest, obj: Any) -> list[Any]:
        return [HookupRows, *fact_rows(request), ProtectionRows, _Logins]

    def get_readonly_fields(self, request: HttpRequest, obj: Any = None) -> tuple[str, ...]:
        billed = ("opening_services", *(Account.BILLED_FIELDS if obj and obj.billed_to else ()))
        is_refunded = obj and obj.opening_deposit and obj.is_opening_deposit_refunded()
        return (*billed, *_DEPOSIT) if is_refunded else billed

    def render_change_form(
        self, request: HttpRequest, context: dict[str, Any], **kwargs: Any
    ) -> Any:
        if account := kwargs.get("obj"):
            stored = status.with_closing(Account.objects.all()).get(pk=account.pk)
            context["overview"] = summarize_account(stored)
            context["activity"] = _activity(stored)
            context["shows_roles"] = shows_roles(request, stored)
        return super().render_change_form(request, context, **kwargs)

    def save_related(self, request: HttpRequest, form: Any, formsets: Any, change: bool) -> None:
        super().save_related(request, form, formsets, change)
        post_openings(Account.objects.filter(pk=form.instance.pk), staff(request))
        if not (change or form.instance.billed_through):
            report(request, fees.record_opening(form.instance, staff(request)))

    def save_formset(self, request: HttpRequest, form: Any, formset: Any, change: bool) -> None:
        super().save_formset(request, form, formset, change)
        if formset.model is Access and formset.deleted_objects:
            # Or else the code on any old bill would let that login back in.
            _new_code(form.instance)
            consent.stop_for(self, request, form.instance, formset.deleted_objects)

    def get_deleted_objects(self, objs: Any, request: HttpRequest) -> Any:
        deleted, counts, _, protected = super().get_deleted_objects(objs, request)
        # An account's facts go with it, under the permission to delete the account.
        return deleted, counts, set(), protected

    def has_invite_permission(self, request: HttpRequest, object_id: Any = None) -> bool:
        return staff(request).has_perm("accounts.invite_customer")

    @action(description="Invite to the portal", permissions=["invite"], icon="mail")
    def invite(self, request: HttpRequest, object_id: str) -> HttpResponse:
        account = self.record(request, object_id)
        form = _InvitationForm(posted(request), initial={"email": account.customer.email})
        if form.is_valid():
            try:
                invite(request, account, form.cleaned_data["email"])
                return self.done(request, account, f"Invited {form.cleaned_data['email']}.")
            except ValidationError as error:
                form.add_error("email", error)
        text = "Whoever has this address will see the account's balance, bills and usage."
        return self.ask(request, account, form, "Invite", text)

    @admin.action(description="Invite to the portal", permissions=["invite"])
    def invite_selected(self, request: HttpRequest, accounts: QuerySet[Account]) -> None:
        invited = 0
        for account in accounts.exclude(customer__email=""):
            try:
                invite(request, account, account.customer.email)
                audit.note(account, f"Invited {account.customer.email}.")
                invited += 1
            except ValidationError as error:
                self.message_user(request, error.message, "warning")
        self.message_user(request, f"Wrote {counted(invited, 'invitation')}.", "success")
        if without := accounts.filter(customer__email="").count():
            self.message_user(
                request, f"Left out {counted(without, 'account')} with no email.", "warning"
            )

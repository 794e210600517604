"""Deposits: one account's, all that are held, and those that wait to be returned."""

from datetime import date
from decimal import Decimal
from itertools import islice
from typing import Any

from django import forms
from django.core.paginator import Paginator
from django.db.models import Sum
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import reverse

from accounts import audit
from accounts.models import Account, Utility
from accounts.search import narrow
from basics.figures import counted, dollars
from billing.deposits import earned
from billing.deposits.applying import return_deposit
from billing.deposits.crediting import list_days
from billing.deposits.interest import find_vesting
from billing.deposits.on_time import load_records
from billing.deposits.standing import Standing, find_deposits, load_standings
from billing.ledger import fees
from billing.ledger.balances import list_unreturned_deposits
from billing.ledger.deposits import Deposit
from billing.models import Entry, Fee
from billing.models.deposits import DepositPolicy, DepositReview
from office.admin.base import ReasonForm, Screen, posted, staff
from tariffs.catalog import adopted_tariff
from tariffs.engine.rates import Kind

_A_PAGE = 100


def show(screen: Screen, request: HttpRequest, account: Account) -> HttpResponse:
    today, policy = Utility.current().today(), DepositPolicy.current()
    standing = find_deposits(account)
    offered = fees.list_in_force(adopted_tariff(), today)
    credited = account.entries.filter(kind=Entry.Kind.DEPOSIT_INTEREST)
    return screen.page(
        request,
        "deposits/account",
        "Deposits",
        original=account,
        standing=standing,
        policy=policy,
        cards=_list_cards(account, standing, policy, today),
        credited=credited.order_by("-date", "-pk"),
        is_open=account.is_open(today),
        can_charge=account.is_open(today) and any(each.kind == Kind.DEPOSIT for each in offered),
    )


def _list_cards(
    account: Account, standing: Standing, policy: DepositPolicy, today: date
) -> list[dict[str, Any]]:
    """Gives what is said of each deposit, with those that are still here first."""
    record = load_records([account.pk], today, policy)[account.pk] if policy.returning else None
    kept = dict(DepositReview.objects.filter(fee__account=account).values_list("fee", "why_kept"))
    cards = []
    for deposit in sorted(standing.deposits, key=lambda each: bool(each.reversal)):
        card: dict[str, Any] = {"deposit": deposit, "why_kept": kept.get(deposit.fee.pk)}
        if record and not deposit.reversal:
            card["prospect"] = prospect = record.judge(deposit, policy)
            card["is_earned"] = prospect.is_earned(today)
            card["is_ahead"] = prospect.earliest > today and deposit.held == deposit.amount
        if policy.crediting and deposit.held:
            vesting = find_vesting(deposit, policy)
            days = (day for day in list_days(policy, deposit.fee.date, today) if day >= vesting)
            card["accrual"] = standing.accruals[deposit.fee.pk]
            card["vesting"] = vesting if vesting > today else None
            card["next_credit"] = next(days, None)
        cards.append(card)
    return cards


def give_back(screen: Screen, request: HttpRequest, fee: Fee) -> HttpResponse:
    standing = find_deposits(fee.account)
    deposit = next((each for each in standing.deposits if each.fee.pk == fee.pk), None)
    interest = standing.accruals[fee.pk].amount if fee.pk in standing.accruals else Decimal()

    def do(data: dict[str, Any]) -> HttpResponse:
        if not return_deposit(fee, data["reason"], staff(request)):
            return _go_back(screen, request, fee, "That deposit was already returned.", "info")
        said = f"{fee} returned. {_describe_return(deposit, interest, 'was')}"
        audit.note(fee, said)
        return _go_back(screen, request, fee, said)

    text = f"{_describe_return(deposit, interest, 'is')} The next bill shows the reason."
    verb = "Refund" if deposit and deposit.held else "Cancel the deposit"
    return screen.act(request, fee, ReasonForm(posted(request)), verb, text, do)


def _describe_return(deposit: Deposit | None, interest: Decimal, verb: str) -> str:
    if not (deposit and deposit.held):
        return f"It was never paid, so it {verb} canceled and nothing {verb} refunded."
    said = f"The account {verb} credited with the {dollars(deposit.held)} that was paid"
    said += f", and {dollars(interest)} of interest." if interest else "."
    unpaid = deposit.amount - deposit.held
    return said + (f" The unpaid {dollars(unpaid)} {verb} canceled." if unpaid else "")


def keep(screen: Screen, request: HttpRequest, fee: Fee) -> HttpResponse:
    """Keeps a deposit until its account closes or, with `undo` in the address, stops doing so."""
    if fee.kind != Kind.DEPOSIT:
        raise Http404
    is_undoing = "undo" in request.GET
    form = (forms.Form if is_undoing else ReasonForm)(posted(request))

    def do(data: dict[str, Any]) -> HttpResponse:
        said = "The deposit can be earned back again."
        if reason := data.get("reason", ""):
            said = f"The deposit is kept until the account closes: {reason}"
        if earned.keep_deposit(fee, reason):
            audit.note(fee, said)
        return _go_back(screen, request, fee, said)

    if is_undoing:
        text = "It will be refunded once the customer has paid on time for long enough."
        return screen.act(request, fee, form, "Allow an early refund", text, do)
    text = "It will not be refunded for paying on time. Only staff see the reason."
    return screen.act(request, fee, form, "Keep until closing", text, do)


def _go_back(
    screen: Screen, request: HttpRequest, fee: Fee, said: str, level: str = "success"
) -> HttpResponse:
    screen.message_user(request, said, level)
    return redirect("admin:account_deposits", fee.account_id)


def list_all(screen: Screen, request: HttpRequest) -> HttpResponse:
    deposits, text = list_unreturned_deposits(), request.GET.get("q", "").strip()
    accounts = Account.objects.filter(pk__in=deposits.values("account"))
    accounts = narrow(accounts, text) if text else accounts
    listed = Paginator(accounts.select_related("customer").order_by("number"), _A_PAGE)
    page = listed.get_page(request.GET.get("page"))
    standings = load_standings([account.pk for account in page])
    return screen.page(
        request,
        "deposits/all",
        "Deposits",
        page=page,
        rows=[(account, standings[account.pk]) for account in page],
        charged=None if text else deposits.aggregate(total=Sum("amount"))["total"],
        text=text,
        policy=DepositPolicy.current(),
        report=reverse("admin:entry_reports", query={"report": "deposits"}),
    )


def approve(screen: Screen, request: HttpRequest) -> HttpResponse:
    today, policy = Utility.current().today(), DepositPolicy.current()
    if request.method == "POST":
        screen.require(staff(request).has_perm("billing.reverse_fee"))
        chosen = {int(pk) for pk in request.POST.getlist("fee") if pk.isdecimal() and len(pk) < 19}
        if returned := earned.approve_returns(chosen, staff(request)):
            total = dollars(sum((each.held for each in returned), Decimal()))
            said = f"Refunded {counted(len(returned), 'deposit')} to the accounts: {total}."
            screen.message_user(request, said, "success")
        if left := len(chosen) - len(returned):
            said = f"Left {counted(left, 'deposit')} alone: already refunded, or no longer earned."
            screen.message_user(request, said, "info")
        if not chosen:
            screen.message_user(request, "Choose at least one deposit.", "warning")
        return redirect(request.path)
    found = list(islice(earned.list_earned(today, policy), _A_PAGE + 1))
    shown = found[:_A_PAGE]
    accounts = Account.objects.select_related("customer").in_bulk(d.fee.account_id for d in shown)
    standings = load_standings(accounts)
    rows = [
        (accounts[pk := each.fee.account_id], each, standings[pk].accruals.get(each.fee.pk))
        for each in shown
    ]
    context = {"rows": rows, "policy": policy, "has_more": len(found) > _A_PAGE}
    return screen.page(request, "deposits/earned", "Deposits earned back", **context)

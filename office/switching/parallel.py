"""The parallel run: the old system's bills beside ours."""

from typing import Any

from django.core.paginator import Paginator
from django.http import HttpRequest, HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import redirect
from django.urls import reverse

from basics.figures import counted
from billing.conversion.comparison import Group, group_differences
from billing.conversion.differences import Difference
from billing.conversion.parallel import (
    ParallelRun,
    digest_differences,
    load_parallel_run,
    mark_explained,
    reopen_differences,
    tabulate_parallel_run,
)
from billing.models import Batch, Bill, Run
from billing.reports.downloads import send_table
from office.admin.base import Pages, ReasonForm, Screen, staff

_GROUPS_A_PAGE = 20
_FIRST_ROWS = 5
_ROWS_A_PAGE = 100
_MAY_EXPLAIN = "billing.add_run"
_CHANGED = "Nothing was marked, because these differences have changed since the page was opened."


def parallel(screen: Screen, request: HttpRequest) -> HttpResponseBase:
    """With `group`, it shows one cause in full. With `explained`, it shows what staff marked."""
    run, is_explained = load_parallel_run(), "explained" in request.GET
    context: dict[str, Any] = {
        "run": run,
        "is_explained": is_explained,
        "drafting": _link_to_drafting(),
        "is_drafting": Batch.objects.waiting().exists(),
        "may_explain": staff(request).has_perm(_MAY_EXPLAIN),
    }
    if run is None:
        context["has_bills"] = Bill.objects.exists()
        return screen.page(request, "switching/parallel", "Parallel run", **context)
    if form := request.GET.get("as"):
        return send_table("parallel-run", form, *tabulate_parallel_run(run))
    groups = group_differences(run.explained if is_explained else run.open)
    key = request.POST.get("group") or request.GET.get("group")
    group = next((group for group in groups if group.key == key), None)
    if request.method == "POST":
        screen.require(context["may_explain"])
        return _mark(screen, request, group)
    if group:
        page: Any = Paginator(group.differences, _ROWS_A_PAGE).get_page(request.GET.get("page"))
        shown = [_show(run, group, page)]
    else:
        page = Paginator(groups, _GROUPS_A_PAGE).get_page(None if key else request.GET.get("page"))
        shown = [_show(run, each, each.differences[:_FIRST_ROWS]) for each in page]
    context |= {"page": page, "groups": shown, "is_one_group": bool(group)}
    return screen.page(request, "switching/parallel", "Parallel run", **context)


def _link_to_drafting() -> str:
    last = Run.objects.filter(draft=True, purpose="").first()
    query = {"through": last.through.isoformat(), "cycle": last.cycle_id or ""} if last else {}
    return reverse("admin:billing_run_add", query={"draft": "1", **query})


def _show(run: ParallelRun, group: Group, differences: list[Difference]) -> dict[str, Any]:
    names = run.comparison.names
    rows = [
        {
            "difference": each,
            "services": [(names[c], *each.services[c]) for c in names if c in each.services],
            "explanation": run.explanations.get(each.fingerprint),
        }
        for each in differences
    ]
    return {"group": group, "rows": rows, "seen": digest_differences(group.differences)}


def _mark(screen: Screen, request: HttpRequest, group: Group | None) -> HttpResponse:
    """Marks or reopens all of a group, or those of it that are checked."""
    differences, form = group.differences if group else [], ReasonForm(request.POST)
    checked = set(request.POST.getlist("checked"))
    if seen := request.POST.get("all"):
        is_as_seen = seen == digest_differences(differences)
    else:
        differences = [each for each in differences if each.fingerprint in checked]
        is_as_seen = len(differences) == len(checked)
    if not is_as_seen:
        said, level = _CHANGED, "warning"
    elif not differences:
        said, level = "Check the box beside each account that you mean.", "error"
    elif "explained" in request.GET:
        said = f"Reopened {counted(reopen_differences(differences), 'difference')}."
        level = "success"
    elif form.is_valid():
        marked = mark_explained(differences, form.cleaned_data["reason"])
        said, level = f"Marked {counted(marked, 'difference')} as explained.", "success"
    else:
        said, level = "Nothing was marked. Give a reason, in up to 200 characters.", "error"
    screen.message_user(request, said, level)
    return redirect(request.get_full_path())


PAGES: Pages = {"parallel": (parallel, "billing.view_bill billing.view_reports")}

"""The account's page: a heading with its status and actions, and one of its tabs."""

from django.http import Http404, HttpRequest, HttpResponse

from accounts.models import Account
from office.account.actions import list_actions
from office.account.standing import load_standing
from office.account.tabs import TABS
from office.admin.base import Screen, staff


def show_account(screen: Screen, request: HttpRequest, account: Account) -> HttpResponse:
    user, name = staff(request), request.GET.get("tab", "overview")
    if name not in TABS:
        raise Http404
    tabs = {key: tab for key, tab in TABS.items() if user.has_perms(tab.permission.split())}
    screen.require(name in tabs)
    standing = load_standing(account.pk)
    return screen.page(
        request,
        f"account/{name}",
        str(standing.account),
        original=standing.account,
        account=standing.account,
        standing=standing,
        tabs=tabs,
        tab=name,
        actions=list_actions(screen, standing, user),
        **tabs[name].load(request, standing),
    )

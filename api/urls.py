from typing import Any

from csp.constants import SELF, UNSAFE_INLINE
from csp.decorators import csp_update
from django.urls import include, path, re_path
from django.views.decorators.cache import never_cache
from drf_spectacular.views import SpectacularAPIView, SpectacularSwaggerSplitView
from rest_framework.routers import SimpleRouter

from api import accounts, bills, errors, orders, payments, rates, reads, runs

_router = SimpleRouter()
for _name, _view in {
    "accounts": accounts.Accounts,
    "meters": accounts.Meters,
    "reads": reads.Reads,
    "bills": bills.Bills,
    "payments": payments.Payments,
    "orders": orders.Orders,
    "order_kinds": orders.OrderKinds,
    "rates": rates.Rates,
    "quotes": rates.Quotes,
    "runs": runs.Runs,
}.items():
    _router.register(_name, _view, f"api-{_name}")
_routes: list[Any] = _router.urls
for _route in _routes:
    _route.callback = never_cache(_route.callback)

# Swagger UI runs its own scripts, and styles its elements in place.
_with_scripts = csp_update(
    {"script-src": [SELF], "connect-src": [SELF], "style-src": [UNSAFE_INLINE]}
)

urlpatterns = [
    path("v1/", include(_routes)),
    path("schema/", SpectacularAPIView.as_view(), name="schema"),
    path("docs/", _with_scripts(SpectacularSwaggerSplitView.as_view()), name="api_docs"),
    re_path("^v1/", errors.no_route),
]

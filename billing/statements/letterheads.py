"""The utility's details, kept as they stand for the bills or letters that will show them."""

from django.conf import settings

from accounts.models import Utility
from billing.models import Letterhead
from tariffs.models import Service


def capture_letterhead() -> Letterhead:
    utility = Utility.current()
    details = {
        name: getattr(utility, name)
        for name in ("name", "address", "phone", "email", "color", "how_to_pay", "message")
    }
    return Letterhead.objects.create(
        **details,
        logo=utility.logo.name or "",
        portal=settings.CURBSTOP_URL,
        services=list(Service.objects.values_list("pk", "code", "name")),
    )

from typing import Any

from django.conf import settings
from django.http import HttpRequest

from accounts.models import Account
from billing import runs
from billing.models import Mail, Run
from tariffs.models import Resolution


def context(request: HttpRequest, page: dict[str, Any]) -> dict[str, Any]:
    run = Run.objects.first() if request.user.has_perm("billing.view_run") else None
    return page | {
        "title": "Office",
        "run": run,
        "progress": run and runs.progress(run),
        "has_rates": Resolution.objects.exclude(adopted_at=None).exists(),
        "has_accounts": Account.objects.exists(),
        "drafts": Resolution.objects.filter(adopted_at=None),
        "failed_mail": Mail.objects.exclude(error="").count(),
        "mail_folder": settings.MAIL_FOLDER,
    }

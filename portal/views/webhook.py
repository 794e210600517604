"""Where Stripe tells of events. Its signature stands in for a login."""

from django.http import Http404, HttpRequest, HttpResponse
from django.views.decorators.csrf import csrf_exempt
from django.views.decorators.http import require_POST

from billing.encryption import decrypt
from billing.jobs import dispatch
from billing.models import PaymentSetup
from billing.payments.cards import events, gateway


@csrf_exempt
@require_POST
def stripe(request: HttpRequest) -> HttpResponse:
    """It answers once the event is stored. Stripe sends again, for days, on any other answer."""
    if not (secret := PaymentSetup.current().webhook_secret):
        raise Http404
    signature = request.headers.get("Stripe-Signature", "")
    if (event := gateway.read_signed_event(request.body, signature, decrypt(secret))) is None:
        return HttpResponse("The signature does not match.", "text/plain", status=400)
    if job := events.note(event):
        dispatch.queue(job.row)
    return HttpResponse(status=204)

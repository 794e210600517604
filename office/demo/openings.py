"""A pending account that is due to start, and a landlord who has service between tenants."""

from datetime import date

from accounts.models import Account, Customer, Meter, PlannedStart, Premises
from accounts.moves import list_inherited_facts
from accounts.status import filter_open, find_class
from accounts.vacancies import set_reversion
from billing.runs.opening import Application, open_account
from tariffs.catalog import whole_tariff


def build(today: date) -> None:
    accounts = filter_open(Account.objects.order_by("-number"), today)
    homes = [account for account in accounts if find_class(account, today) == "residential"]
    like, rented = homes[0], homes[1]
    town = {name: getattr(like.premises, name) for name in ("city", "state", "zip", "route")}
    account = Account(
        customer=Customer(name="Noor Placeholder", phone="(541) 555-0177"),
        premises=Premises(address="2 Newbuilt Court", **town),
        customer_class=like.customer_class,
        cycle=like.cycle,
    )
    meter = Meter(number="NEW-0001", size='5/8"', unit="gal", dials=7)
    application = Application(
        account,
        PlannedStart(date=today, meter=meter),
        "demo",
        is_pending=True,
        facts=list_inherited_facts(like, today, whole_tariff()),
        fees=["Account setup"],
    )
    open_account(application)
    landlord = Customer(
        name="Fictional Rentals LLC", mailing_address="PO Box 12\nExample Springs, OR 97000"
    )
    set_reversion(rented.premises, landlord, charges_fees=False)

"""What bills, the ledger and holds say. Rows store these codes, so none is removed or renamed."""

# A stored phrase can be read only once its wording is loaded.
import tariffs.engine.wordings  # noqa: F401
from basics.phrases import Wording
from basics.phrases import gettext_noop as _

# On a bill.
BILL_CANCELED = Wording("bill.canceled", _("Bill {bill} canceled: {reason}"))
BILL_REPLACES = Wording(
    "bill.replaces", _("This replaces bill {bill}, which was canceled: {reason}")
)
PLAN_INSTALLMENT = Wording(
    "plan.installment",
    _("The amount due includes installment {number} of {count} of your payment plan, {amount}."),
)
PLAN_REST = Wording(
    "plan.rest", _("The amount due includes the rest of your payment plan, {amount}.")
)
# Only on bills from earlier versions.
ESTIMATE_SETTLED = Wording(
    "note.estimate_settled", _("Credit: this period's estimate was {usage} {unit} too high.")
)
WATER_SPREAD = Wording(
    "note.water_spread",
    _(
        "Meter {meter} passed {usage} in the {days} days between its actual reads, {dates}. "
        "That water is shared by days among the periods that it covers."
    ),
)
ESTIMATE_REPRICED = Wording(
    "note.estimate_repriced",
    _(
        "This period was billed on an estimate of {billed} {unit}, and its share is {usage} "
        "{unit}. These lines are the difference."
    ),
)
SEWER_REPRICED = Wording(
    "note.sewer_repriced",
    _(
        "This period's sewer volume was billed on an estimate of {billed} {unit}, and its share "
        "is {usage} {unit}. These lines are the difference."
    ),
)
WATER_VOLUME = Wording("volume.water", _("Water volume: {working}."))
SEWER_VOLUME = Wording("volume.sewer", _("Sewer volume: {working}."))
DEDUCTED = Wording("volume.deducted", _("{volume} deducted"))
BILLED_AS = Wording("volume.billed_as", _("{used}, billed as {billed}"))
VOLUMES_SHARE = Wording("volume.share", _("This period has its own share of the water."))
VOLUMES_CARRIED = Wording(
    "volume.carried", _("Water is billed in whole units of {step}, and the rest is billed later.")
)
VOLUMES_DOWN = Wording("volume.down", _("Use is rounded down to whole units of {step}."))
VOLUMES_UP = Wording("volume.up", _("Use is rounded up to whole units of {step}."))
VOLUMES_NEAREST = Wording("volume.nearest", _("Use is rounded to the nearest {step}."))

# In the ledger.
LATE_FEE = Wording("entry.late_fee", _("Late fee on bill {bill}"))
INTEREST = Wording("entry.interest", _("Interest on bill {bill}"))
DISCOUNT = Wording("entry.discount", _("Discount for paying bill {bill} on time"))
ADJUSTMENT = Wording("entry.adjustment", _("Adjustment: {reason}"))
REFUND = Wording("entry.refund", _("Refund: {reason}"))
WRITE_OFF = Wording("entry.write_off", _("Write-off: {reason}"))
RECOVERY = Wording("entry.recovery", _("Written-off charges, paid by your payment of {date}"))
RECOVERY_UNDONE = Wording(
    "entry.recovery_undone", _("Your payment of {date} no longer pays written-off charges")
)
BALANCE_MOVED_TO = Wording("entry.moved_to", _("Balance moved to account {account}"))
BALANCE_MOVED_FROM = Wording(
    "entry.moved_from", _("Unpaid balance moved from your closed account {account}, at {address}")
)
LEAK_CREDIT = Wording(
    "entry.leak_credit",
    _("Leak credit on bill {bill}: {percent}% of the {amount} charged for use over {usage} {unit}"),
)
ENTRY_REVERSED = Wording("entry.reversed", _("{kind} of {date} reversed: {reason}"))
PAYMENT_REVERSED = Wording("payment.reversed", _("Payment {reference} reversed"))
PAYMENT_RETURNED = Wording("payment.returned", _("Payment {reference} returned by the bank"))
PAYMENT_PARTLY_REVERSED = Wording(
    "payment.partly_reversed", _("Payment {reference} partly reversed")
)
PAYMENT_RESTORED = Wording("payment.restored", _("Payment {reference} restored"))
FEE_TIMES = Wording("fee.times", "{fee}, {quantity} × {price}")
FEE_CANCELED = Wording("fee.canceled", _("{fee}, canceled: {reason}"))
DEPOSIT_REFUNDED = Wording("fee.refunded", _("{fee}, refunded: {reason}"))
DEPOSIT_UNPAID = Wording("fee.unpaid", _("{fee}, never paid and now canceled: {reason}"))
DEPOSIT_PARTLY_PAID = Wording(
    "fee.partly_paid", _("{fee}, {paid} refunded and the unpaid {unpaid} canceled: {reason}")
)
DEPOSIT_INTEREST = Wording("deposit.interest", _("Interest on deposit, {dates}: {working}"))
INTEREST_TERM = Wording("deposit.interest_term", "{amount} × {percent}% × {days} ÷ 365")
REFUND_CHECK = Wording("entry.refund_check", _("Refund by check, reference {reference}"))

# The reasons that Curbstop gives for a reversal of its own.
ACCOUNT_CLOSED = Wording("reason.account_closed", _("account closed"))
ITS_BILL_CANCELED = Wording("reason.bill_canceled", _("its bill was canceled"))
NOTICE_NOT_SENT = Wording("reason.notice_not_sent", _("the notice was never sent"))
RECONNECTION_CALLED_OFF = Wording("reason.not_reconnected", _("the water was not turned back on"))
READ_CORRECTED = Wording("reason.read_corrected", _("a meter read was corrected"))
LEAK_ACCEPTED = Wording("reason.leak_accepted", _("a leak was accepted"))
PAID_ON_TIME = Wording("reason.paid_on_time", _("the bill was paid on time"))
NOT_PAID_ON_TIME = Wording("reason.not_paid_on_time", _("the bill was not paid on time"))
DEPOSIT_EARNED = Wording("reason.deposit_earned", _("{months} of paying on time"))
DEPOSIT_CANCELED = Wording("reason.deposit_canceled", _("the unpaid deposit was canceled"))
AMOUNT_CHANGED = Wording("reason.amount_changed", _("the amount that it was on has changed"))

# Why a bill is held. Only staff read these, so they are not translated.
NO_READ = Wording("hold.no_read", "No read of meter {meters} from {first} to {last}.")
NO_FIRST_READ = Wording("hold.no_first_read", "Meter {meter} has no read on {date} to start from.")
NO_FINAL_READ = Wording("hold.no_final_read", "Meter {meter} has no final read on {date}.")
STOP_ASKED = Wording(
    "hold.stop_asked",
    "Customer request {request} is to stop service on {date}, so no bill goes past that day. "
    "Enter the move-out, or decline or call off the request.",
)
START_AGREED = Wording(
    "hold.start_agreed",
    "Customer request {request} is for a new customer to start here on {date}, so no bill goes "
    "past that day. Enter the move-out, or call off the request.",
)
MOVE_BOOKED = Wording(
    "hold.move_booked",
    "Order {order} is for a final read on {date}, so no bill goes past that day. "
    "Complete the order, or withdraw it.",
)
STOP_LIFTED = Wording("hold.stop_lifted", "The move is off, so the account can be billed now.")
NO_USE = Wording("hold.no_use", "No water was used, for the first time.")
HIGH_USE = Wording(
    "hold.high_use",
    "Use of {gallons} gallons a day is over {factor} times the past year's highest, {highest}.",
)
HIGH_AMONG_PEERS = Wording(
    "hold.high_among_peers",
    "Use of {gallons} gallons a day is over {factor} times the mean of the other accounts of its "
    "class with a {size} meter, {mean}.",
)
LOW_FIRST_READ = Wording(
    "hold.low_first_read",
    "The account starts from a read of {new}, but meter {meter} read {old} on {old_date}. "
    "The water between the two may be the last customer's.",
)
NOT_APPROVED = Wording(
    "hold.not_approved", "The bill to {end}, for {total}, was not among the drafts approved."
)
CHANGED_SINCE = Wording(
    "hold.changed_since", "The draft to {end} was approved at {approved}, and now comes to {total}."
)
BILL_TOO_LARGE = Wording(
    "hold.bill_too_large", "The bill from {start} would be ${total}. Check its reads."
)
FEE_TOO_LARGE = Wording("hold.fee_too_large", "“{fee}” would be ${amount}. Check its figures.")
CANT_REPRICE = Wording(
    "hold.cant_reprice",
    "The bill to {end} can't be priced again as it was, since its rates or records have changed. "
    "Cancel and rebill it instead.",
)
ESTIMATE_UNBILLED = Wording(
    "hold.estimate_unbilled",
    "The last estimate was too high by {usage} {unit} more than Curbstop has billed. "
    "Correct that estimate, and adjust the balance for what was billed elsewhere.",
)
DEDUCT_OVER = Wording(
    "hold.deduct_over",
    "Deduct meter {deducts} passed {taken} {unit}, which is more than the {given} {unit} of "
    "meter {mains} that feeds it. Correct a read, or check the meters' roles.",
)
DEDUCT_ALONE = Wording(
    "hold.deduct_alone",
    "Deduct meter {deducts} passed {taken} {unit}, but the account has no main meter to take "
    "that off. Check the meters' roles.",
)
NO_KEPT_AVERAGE = Wording("hold.no_kept_average", "There was no {fact} when it was billed.")
OUR_FAULT = Wording("hold.our_fault", "Curbstop could not price this account: {error}")

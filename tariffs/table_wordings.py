"""What the rate tables say. None of it is stored."""

from basics.phrases import Wording
from basics.phrases import gettext_noop as _
from tariffs.engine.facts import NEW_ACCOUNT
from tariffs.engine.volume_rules import Direction

AND = Wording("table.and", _("{first} and {second}"))
OR = Wording("table.or", _("{first} or {second}"))

# A schedule's note.
BILLED_ON = Wording("table.billed_on", _("Billed on the {volume}, not on metered usage."))
COMPARED = Wording("table.compared", _("Compared with {customer_class} accounts."))
ROUNDING = {
    Direction.CARRY: Wording(
        "table.carry", _("Use is billed in whole units of {step}. The rest goes to a later bill.")
    ),
    Direction.DOWN: Wording("table.round_down", _("Use is rounded down to whole units of {step}.")),
    Direction.UP: Wording("table.round_up", _("Any part of {step} is billed as {step}.")),
    Direction.NEAREST: Wording("table.round_nearest", _("Use is rounded to the nearest {step}.")),
}
SEVERAL_SERVICES = Wording("table.several_services", _("On several services"))

# By the name of a resolution's period.
EACH = {
    "month": Wording("table.each_month", _("each month")),
    "quarter": Wording("table.each_quarter", _("each quarter")),
    "year": Wording("table.each_year", _("each year")),
}
ONE = {
    "month": Wording("table.a_month", _("a month")),
    "quarter": Wording("table.a_quarter", _("a quarter")),
    "year": Wording("table.a_year", _("a year")),
}
EVERY = Wording("table.every", _("every {n} months"))

# A charge's basis.
EACH_DAY = Wording("table.each_day", _("each day"))
PER_METER = Wording("table.per_meter", _("per meter, {period}"))
TIMES = Wording("table.times", _("{basis}, times the {fact}"))
TIMES_NUMBER = Wording("table.times_number", _("{basis}, times the number of {fact}"))
PRICE_UNITS = {
    "gal": Wording("table.gallon", _("gallon")),
    "kgal": Wording("table.thousand_gallons", _("1,000 gallons")),
}
PER_UNIT = Wording("table.per_unit", _("per {unit}"))
LIMITS = Wording("table.limits", _("per {unit}; limits are for {length}"))
WHOLE = Wording(
    "table.whole", _("per {unit}, all at the price of the block reached; limits are for {length}")
)
WHOLE_BY_WATER = Wording(
    "table.whole_by_water",
    _("per {unit}, all at the price for the water used; limits are for {length}"),
)
LEAK = Wording("table.leak", _("per {unit} above the {usual}, on a bill with an accepted leak"))
LEAK_TIMES = Wording(
    "table.leak_times",
    _("per {unit} above {times} times the {usual}, on a bill with an accepted leak"),
)
THRESHOLD = Wording("table.threshold", _("when use is above {above} {unit} in {length}"))
EXCESS = Wording("table.excess", _("on the {fact} above {above}; not prorated"))
EARLIER_CHARGES = Wording("table.earlier_charges", _("the charges before it"))
OTHER_CHARGES = Wording("table.other_charges", _("the other charges"))
CHARGES_FOR = Wording("table.charges_for", _("the charges for {services}"))
DISCOUNT = Wording("table.discount", _("taken off {charges}"))
PERCENT = Wording("table.percent", _("of {charges}"))
PERCENT_FROM = Wording("table.percent_from", _("of {charges}, from block {block}"))
MINIMUM = Wording("table.minimum", _("the least that {charges} may come to, {period}"))
CAP = Wording("table.cap", _("the most that {charges} may come to, {period}"))
MULTIPLE = Wording("table.multiple", _("the usual price of each of {charges}"))
FOLLOWS = Wording("table.follows", _("of “{charge}” for {whom}, as that changes"))
VALUE = Wording("table.value", _("not billed: formulas use it as {key}"))
FEE = Wording("table.fee", _("each time"))
DAILY_FEE = Wording("table.daily_fee", _("each day, until it is ended"))
DEPOSIT = Wording("table.deposit", _("a refundable deposit"))
ONLY_WITH = Wording("table.only_with", _("only with {facts}"))
# By a fact's value, and by a fact with its value.
ONLY_WHERE = {
    "no": Wording("table.only_without", _("only without {fact}")),
    "inside": Wording("table.only_inside", _("only inside the {fact}")),
    "outside": Wording("table.only_outside", _("only outside the {fact}")),
}
ONLY_FOR = {
    ("tax_exempt", "no"): Wording("table.not_exempt", _("none for a tax-exempt account")),
    (NEW_ACCOUNT, "yes"): Wording("table.only_new", _("only until the account has an average")),
    (NEW_ACCOUNT, "no"): Wording("table.only_old", _("only once the account has an average")),
}
IN_ADVANCE = Wording("table.in_advance", _("billed in advance"))
IN_FULL = Wording("table.in_full", _("in full for any part of a period"))
LIMITS_IN_FULL = Wording("table.limits_in_full", _("the limits are not prorated"))
CHARGED_ON = Wording("table.charged_on", _("charged on a {events}"))
# Only staff read these two.
POSTS_ON = Wording("table.posts_on", "posts by itself on a {events}")
TAX = Wording("table.tax", "booked as tax")

# The water that a charge is on.
BEYOND = Wording("table.beyond", _("after the water that {charge} includes"))
ON_VOLUME = Wording("table.on_volume", _("on {volume}"))
WATER_USED = Wording("table.water_used", _("the water used"))
SEWER_VOLUME = Wording("table.sewer_volume", _("the water that goes to the sewer"))
THE = Wording("table.the", _("the {fact}"))
AVERAGE = Wording("table.average", _("the {fact}, from {first} to {last}"))
LESSER = Wording("table.lesser", _("the lesser of {first} and {second}"))
SHARE = Wording("table.share", _("{percent}% of {volume}"))
VOLUME_AT_MOST = Wording("table.volume_at_most", _("on at most {volume} in {length}"))
VOLUME_ROUNDED = Wording("table.volume_rounded", _("rounded as use is"))
NEW_ON_CLASS = Wording(
    "table.new_on_class", _("a new account takes the average of accounts like it")
)
NEW_ON_USE = Wording("table.new_on_use", _("a new account pays on the water used"))
NEW_ON_STATED = Wording(
    "table.new_on_stated", _("a new account takes {volume} in {length} as its average")
)
_MONTHS = (
    *(_("January"), _("February"), _("March"), _("April"), _("May"), _("June"), _("July")),
    *(_("August"), _("September"), _("October"), _("November"), _("December")),
)
MONTHS = {at: Wording(f"table.month_{at}", name) for at, name in enumerate(_MONTHS, 1)}

# A row's label, and its price.
ALL_OTHERS = Wording("table.all_others", _("all others"))
STATED = Wording("table.stated", _("a stated {fact}"))
COST_FROM = Wording("table.cost_from", _("cost of {floor} or more"))
COST_BELOW = Wording("table.cost_below", _("cost below {limit}"))
UP_TO = Wording("table.up_to", _("up to {limit}"))
BETWEEN = Wording("table.between", _("{floor} to {limit}"))
OVER = Wording("table.over", _("over {floor}"))
INCLUDING = Wording("table.including", _("{price}, including {volume}"))
OFF = Wording("table.off", _("{percent}% off"))
TIMES_PRICE = Wording("table.times_price", _("{times} times"))
AT_LEAST = Wording("table.at_least", _("{price}, at least {least}"))

# Where old and new prices share a row.
FORMERLY = Wording("table.formerly", _("Formerly “{name}”"))
BEFORE = Wording("table.before", _("Before: {wording}"))

"""What the rate tables say. None of it is stored."""

from basics.phrases import Wording
from basics.phrases import gettext_noop as _

AND = Wording("table.and", _("{first} and {second}"))
OR = Wording("table.or", _("{first} or {second}"))

# A schedule's note.
BILLED_ON = Wording("table.billed_on", _("Billed on the {volume}, not on metered usage."))
COMPARED = Wording("table.compared", _("Compared with {customer_class} accounts."))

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
PER_UNIT = Wording("table.per_unit", _("per {unit}"))
LIMITS = Wording("table.limits", _("per {unit}; limits are for {length}"))
THRESHOLD = Wording("table.threshold", _("when use is above {above} {unit} in {length}"))
EXCESS = Wording("table.excess", _("on the {fact} above {above}; not prorated"))
EARLIER_CHARGES = Wording("table.earlier_charges", _("the charges before it"))
PERCENT = Wording("table.percent", _("of {charges}"))
PERCENT_FROM = Wording("table.percent_from", _("of {charges}, from block {block}"))
MINIMUM = Wording("table.minimum", _("the least that {charges} may come to, {period}"))
FOLLOWS = Wording("table.follows", _("of “{charge}” for {whom}, as that changes"))
VALUE = Wording("table.value", _("not billed: formulas use it as {key}"))
FEE = Wording("table.fee", _("each time"))
DAILY_FEE = Wording("table.daily_fee", _("each day, until it is ended"))
DEPOSIT = Wording("table.deposit", _("a refundable deposit"))
ONLY_WITH = Wording("table.only_with", _("only with {facts}"))
ONLY_WITHOUT = Wording("table.only_without", _("only without {fact}"))
CHARGED_ON = Wording("table.charged_on", _("charged on a {events}"))
# Only staff read these two.
POSTS_ON = Wording("table.posts_on", "posts by itself on a {events}")
TAX = Wording("table.tax", "booked as tax")

# A row's label, and its price.
ALL_OTHERS = Wording("table.all_others", _("all others"))
STATED = Wording("table.stated", _("a stated {fact}"))
COST_FROM = Wording("table.cost_from", _("cost of {floor} or more"))
COST_BELOW = Wording("table.cost_below", _("cost below {limit}"))
UP_TO = Wording("table.up_to", _("up to {limit}"))
BETWEEN = Wording("table.between", _("{floor} to {limit}"))
OVER = Wording("table.over", _("over {floor}"))
AT_LEAST = Wording("table.at_least", _("{price}, at least {least}"))

# Where old and new prices share a row.
FORMERLY = Wording("table.formerly", _("Formerly “{name}”"))
BEFORE = Wording("table.before", _("Before: {wording}"))

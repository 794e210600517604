"""What the engine says. Bills and holds store these codes, so none is ever removed or renamed."""

from basics.phrases import Wording
from basics.phrases import gettext_noop as _

# The parts of a line's description.
METER = Wording("line.meter", _("{size} meter"))
FIRST_BLOCK = Wording("line.first", _("first {limit} {unit}"))
MIDDLE_BLOCK = Wording("line.between", _("{floor} to {limit} {unit}"))
LAST_BLOCK = Wording("line.over", _("over {floor} {unit}"))
LESS = Wording("line.less", _("{whole} less {part}"))
NOT = Wording("line.not", _("not {fact}"))
INCLUDES = Wording("line.includes", _("includes {volume} {unit}"))
USE_UP_TO = Wording("line.use_up_to", _("for use up to {limit} {unit}"))
USE_BETWEEN = Wording("line.use_between", _("for use of {floor} to {limit} {unit}"))
USE_OVER = Wording("line.use_over", _("for use over {floor} {unit}"))
IN_ADVANCE = Wording("line.in_advance", _("in advance for {dates}"))
BILLED_BEFORE = Wording("line.billed_before", _("already billed in advance"))

# The sentences of a segment's note.
SEASON = Wording("note.season", _("{season} season."))
PERIOD_LENGTH = Wording("note.period", _("Rates are for a period of {months} months."))
CONVERSION = Wording("note.conversion", "1 {large} = {factor} {small}.")
USE_BY_DAYS = Wording(
    "note.use_by_days", _("Use: {read} {unit} × {days}/{all_days} days = {used} {unit}.")
)
USE_BY_READ = Wording("note.use_by_read", _("Use: {read} {unit} by meter read."))
SEWER_BY_DAYS = Wording(
    "note.sewer_by_days",
    _("Sewer volume: {read} {unit} × {days}/{all_days} days = {used} {unit}."),
)
SEWER_BY_READ = Wording("note.sewer_by_read", _("Sewer volume: {read} {unit} by meter read."))
USE_ROUNDED = Wording("note.use_rounded", _("Use of {used} {unit} is billed as {billed} {unit}."))
SEWER_ROUNDED = Wording(
    "note.sewer_rounded", _("A sewer volume of {used} {unit} is billed as {billed} {unit}.")
)
IN_FULL = Wording("note.in_full", _("{charges}: part of a period counts as a whole one."))
VOLUME_SHARE = Wording("note.volume_share", _("Volume billed × {share}."))
LIMITS_SHARE = Wording("note.limits_share", _("Block limits × {share}."))
FOLLOWS = Wording("note.follows", _("{charge}: {percent}% of the {customer_class} price."))
WORKING = Wording("note.working", "{title}: {working}.")

# The titles and figures of a working.
VOLUME = Wording("working.volume", _("Volume billed"))
BLOCK_TOP = Wording("working.block_top", _("{charge}, top of block {block}"))
STARTS_ABOVE = Wording("working.starts_above", _("{charge} starts above"))
SET_BY_STAFF = Wording("working.set", _("{figure} {unit}, as set for this account"))
MULTIPLIED = Wording("working.multiplied", _("prices are {times} times the usual ones"))
FOR_MONTHS = Wording("working.for_months", _("for {months} months, {figure} {unit}"))
VOLUME_OF = Wording("working.volume_of", _("{charge}, volume"))
TIMES = Wording("working.times", "{volume} × {times} = {result}")
LESSER = Wording("working.lesser", _("the lesser of {used} used and {usual}"))
PERCENT_OF = Wording("working.percent_of", _("{percent}% of {volume} = {result}"))
AT_MOST = Wording("working.at_most", _("at most {volume}"))
ROUNDED_TO = Wording("working.rounded_to", _("rounded to {volume}"))
NEW_ON_USE = Wording("working.new_on_use", _("the water used, until the account has an average"))
NEW_ON_STATED = Wording("working.new_on_stated", _("{volume}, until the account has an average"))

# The comparison on a bill during a transition.
TRANSITION = Wording(
    "transition.service", _("Your transition period covers service through {date}.")
)
TRANSITION_BY_BILL_DATE = Wording(
    "transition.bills", _("Your transition period covers bills dated through {date}.")
)
METERED_COST = Wording(
    "transition.cost", _("At metered rates, this period would have cost {total} ({charges}).")
)

# Why a period can't be priced. Only staff read these, so they are not translated.
ONE_DATE = Wording("period.one_date", "Give both a start and an end date, or neither.")
BACKWARD = Wording("period.backward", "The period must end after it starts: {start} to {end}.")
TOO_LONG = Wording("period.too_long", "The period is over {years} years long: {start} to {end}.")
NEGATIVE_USAGE = Wording("period.negative_usage", "Usage can't be negative: {usage}.")
NEGATIVE_SEWER = Wording("period.negative_sewer", "The sewer volume can't be negative: {usage}.")
UNKNOWN_SERVICE = Wording(
    "period.unknown_service", "There is no service {service}. The services are {others}."
)
NO_SERVICE = Wording(
    "period.no_service",
    "Class {customer_class} has no rates for {services}, and the account takes nothing else.",
)
BAD_DATE = Wording("period.bad_date", "{fact}: {value} {fault}.")

NO_RATES = Wording("class.no_rates", "Class {customer_class} has no rates{when}: {reason}.")
FOR_BILL_DATE = Wording("class.for_bill_date", " for a bill dated {date}")
FOR_SERVICE = Wording("class.for_service", " for service on {date}")
REPEALED = Wording("class.repealed", "{resolution} is repealed from {date}")
NOT_YET = Wording("class.not_yet", "its earliest take effect on {date}")
SKIPPED = Wording("class.skipped", "Class {customer_class} can't be priced: {reason}")
UNKNOWN_CLASS = Wording(
    "class.unknown",
    "There are no rates for the class {customer_class}. The classes with rates are {others}.",
)
NONE_ADOPTED = Wording(
    "class.none_adopted", "There are no rates for the class {customer_class}. No rates are adopted."
)

CANT_FOLLOW = Wording(
    "follows.fault",
    "“{charge}” for class {customer_class} follows “{followed}” for class {followed_class}, "
    "which {reason}.",
)
FOLLOWED_MISSING = Wording("follows.missing", "{resolution} does not have")
FOLLOWED_KIND = Wording("follows.kind", "is not a fixed, usage or threshold charge")
FOLLOWED_UNIT = Wording("follows.unit", "{resolution} states in another unit or period")
FOLLOWED_BEYOND = Wording(
    "follows.beyond", "starts beyond the water in “{fixed}”, a charge that this class lacks"
)
FOLLOWED_NO_PRICE = Wording("follows.no_price", "has no price for the facts given")

NO_FEE = Wording("fee.unknown", "No fee named “{fee}” is in force on {date}.")
NO_DAILY_FEE = Wording("fee.unknown_daily", "No daily fee named “{fee}” is in force on {date}.")
FEE_FAULT = Wording("fee.fault", "“{fee}” ({resolution}) {reason}.")
CHARGE_FAULT = Wording(
    "charge.fault", "“{charge}” for class {customer_class} ({resolution}) {reason}."
)
# The reasons that those two give.
NO_RATE = Wording("charge.no_rate", "has no rate for {facts}")
BAD_FORMULA = Wording("charge.bad_formula", "has a formula that {fault}: {formula}")
DIVIDES_BY_ZERO = Wording("formula.divides_by_zero", "divides by zero")
TOO_MANY_DIGITS = Wording("formula.too_many_digits", "gives a number with too many digits")
NOT_A_NUMBER = Wording(
    "charge.not_a_number", "needs a number, zero or more, for {fact}, not {value}"
)
OVER_LIMIT = Wording("charge.over_limit", "can't use {fact} {value}, which is over {limit} {most}")
UNMETERED = Wording("charge.unmetered", "needs metered usage, and there is none")
NOT_A_CHOICE = Wording("charge.not_a_choice", "needs {fact} to be one of {choices}, not {value}")
MISSING_FACT = Wording("charge.missing_fact", "depends on {fact}, which is not given")
MISSING_FACT_ON = Wording(
    "charge.missing_fact_on", "depends on {fact}, which is not given for {date}"
)
FIRST_ALONE = Wording(
    "fee.first_alone", "has its own price for the year's first, so charge that one alone"
)
BELOW_ZERO = Wording("fee.below_zero", "comes to less than nothing, {amount}")

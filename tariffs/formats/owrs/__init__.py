"""The California Data Collaborative's Open Water Rate Specification."""

USAGE_NAME = "usage_ccf"
# The parts that may be in tiers, each with the pattern of the names that belong to it.
OWNERS = {
    "commodity_charge": "{}_commodity",
    "variable_drought_surcharge": "{}_drought",
    "sewer_charge": "sewer_{}",
}
# Our own key in the metadata: each class's charges, where a part's key does not spell its name.
CHARGE_NAMES = "charge_names"
MONTHS = {"monthly": 1, "bimonthly": 2, "quarterly": 3, "annually": 12, "annual": 12, "yearly": 12}

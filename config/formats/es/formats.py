"""Spanish as it is written in the US."""

DECIMAL_SEPARATOR = "."
THOUSAND_SEPARATOR = ","
DATE_INPUT_FORMATS = ["%Y-%m-%d", "%m/%d/%Y"]
SHORT_DATE_FORMAT = "j M Y"

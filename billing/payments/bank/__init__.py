"""Bank debits, through NACHA files that staff exchange with the utility's own bank."""

class RateError(Exception):
    """Rates are faulty, or can't price a period. The message is written for a clerk."""

class RateError(Exception):
    """Rates are faulty, or can't price a period. The message is written for a clerk.

    Where a bill run can meet it, the message is a phrase, which `phrase_error` gives for the hold.
    """


class NoAverage(RateError):
    """Neither an account's own reads nor those of its class give an average."""


class MissingFact(RateError):
    def __init__(self, message: str, fact: str) -> None:
        super().__init__(message)
        self.fact = fact

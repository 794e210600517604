class RateError(Exception):
    """Rates are faulty, or can't price a period. The message is written for a clerk."""


class MissingFact(RateError):
    def __init__(self, message: str, fact: str) -> None:
        super().__init__(message)
        self.fact = fact

"""The one error that drivers raise."""

CHECK_CABLE = "Check its power, cable and address."


class InstrumentError(Exception):
    """An instrument failed, or its answer cannot be trusted.

    `kind` sorts faults for the event log: "link", "timeout", "reply", "overload", "unit",
    "overrun", "underflow", "refused" or "unconfirmed-stop".
    """

    def __init__(self, message: str, kind: str = "link") -> None:
        super().__init__(message)
        self.kind = kind


def link_down(where: str, cause: object) -> InstrumentError:
    return InstrumentError(f"The link to {where} is down: {str(cause).rstrip('.')}. {CHECK_CABLE}")

"""How an action says no. Both errors roll its transaction back and carry a message for people."""

from django.core.exceptions import PermissionDenied


class RuleError(Exception):
    """The books do not allow this. The code is stable, for programs."""

    def __init__(self, message: str, code: str = "rule") -> None:
        super().__init__(message)
        self.code = code


class BusyError(RuleError):
    """Not now: the same action will work once other work has ended."""

    def __init__(self, message: str) -> None:
        super().__init__(message, "busy")


class NotAllowedError(PermissionDenied):
    """This person may not do this."""

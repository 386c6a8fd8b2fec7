"""The engine's refusals. Each message can be shown to a person as it is."""


class NettingError(Exception):
    """The base of every refusal."""

    #: The backend at fault, once the host has put its name in the message.
    backend: str | None = None


class InvalidSettingError(NettingError):
    """A setting is out of range or of the wrong kind."""


class InvalidDebtsError(NettingError):
    """The debts cannot form a graph."""


class InvalidPlanError(NettingError):
    """A circuit breaks a rule, alone or together with the others."""


class BackendError(NettingError):
    """A backend is unknown, cannot be loaded, crashed or broke its contract."""


class CannotRunError(NettingError):
    """Raised by a backend to say why it cannot run a job. The host adds the backend's name."""


class TooManyCircuitsError(CannotRunError):
    """A finder was asked for every circuit, and there are more than it may list."""

    @classmethod
    def beyond(cls, cap: int, max_length: int) -> "TooManyCircuitsError":
        return cls(
            f"there are more than {cap:,} circuits of up to {max_length} companies. "
            "Lower the length limit, or use the finder 'priced' with the optimizer 'optimal'."
        )

"""The errors that a user sees as one short message."""


class DpactError(Exception):
    """The base of every error that dpact-sdr raises on purpose.

    Its message is one short text for the user. `dpact` prints it and exits with `exit_code`.
    """

    exit_code = 1


class InputError(DpactError):
    """A config, file or argument that cannot be used. `dpact` exits with 2."""

    exit_code = 2


class SettingError(InputError):
    """A bad setting. The config loader adds the file and line where it was written.

    Args:
        key: The setting's dotted key, from the section that raises the error.
        cause: What is wrong with it.

    Example:
        >>> print(SettingError("budget", "must be less than the 12 channels"))
        budget: must be less than the 12 channels
    """

    def __init__(self, key: str, cause: str) -> None:
        super().__init__(key, cause)
        self.key = key
        self.cause = cause

    def __str__(self) -> str:
        return f"{self.key}: {self.cause}" if self.key else self.cause

    def under(self, section: str) -> "SettingError":
        """The same error, seen from the section that holds the key."""
        return SettingError(".".join(filter(None, (section, self.key))), self.cause)


class BackendError(DpactError):
    """A backend that is absent, has failed or does not answer. `dpact` exits with 1."""


class ProtocolError(BackendError):
    """A message that breaks the wire protocol."""


class RunLostError(BackendError):
    """The backend no longer knows the run, as after a restart."""

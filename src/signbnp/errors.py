"""The errors and the warning that the package addresses to its user."""


class InputError(ValueError):
    """A file, table or setting cannot be used. The message names the cause and, if there is one, the cure."""


class RowsNeeded(InputError):
    """A saved model cannot answer without its rows. Each interface says how to give them."""

    def __init__(self, reason: str) -> None:
        super().__init__(reason)
        self.reason = reason

    def __str__(self) -> str:
        return f"{self.reason} Pass the training table as X= and y=."


class SignWarning(UserWarning):
    """The work went ahead, but the result needs a second look."""

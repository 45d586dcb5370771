"""The error and the warning that the package addresses to its user."""


class InputError(ValueError):
    """A file, table or setting cannot be used. The message names the cause and, if there is one, the cure."""


class SignWarning(UserWarning):
    """The work went ahead, but the result needs a second look."""

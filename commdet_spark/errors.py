"""The one exception that callers are meant to catch."""


class InputError(ValueError):
    """Wrong arguments or input. The message names the cause and the remedy."""

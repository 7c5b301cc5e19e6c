"""The one kind of error that is the user's to mend."""


class InputError(ValueError):
    """Bad input or usage. The message names the cause and the mend; commands print it and exit 2."""


def require(condition: object, message: str) -> None:
    if not condition:
        raise InputError(message)

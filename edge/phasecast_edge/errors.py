"""The errors that are the user's to mend."""


class InputError(ValueError):
    """Bad input or usage. The message names the cause and the mend; commands print it and exit 2."""


class TooNewError(InputError):
    """A file is not damaged, but was made by a later phasecast. It must be left as it is."""


def require(condition: object, message: str) -> None:
    if not condition:
        raise InputError(message)

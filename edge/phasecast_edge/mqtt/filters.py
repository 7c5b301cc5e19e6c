"""Which MQTT topics and topic filters are well formed."""

from phasecast_edge.errors import require

_LONGEST = 1024


def check_filter(text: str, what: str) -> str:
    require(0 < len(text) <= _LONGEST and text.isprintable(), f"{what} must be 1 to {_LONGEST} printable characters")
    levels = text.split("/")
    whole = all(level in ("+", "#") or not {"+", "#"} & set(level) for level in levels)
    require(whole and "#" not in levels[:-1], f"{what} {text!r}: '+' must be a whole level, and '#' the whole last one")
    return text


def check_topic(text: str, what: str) -> str:
    """A topic, or the start of one, that a client may publish on."""
    require(not {"+", "#"} & set(text) and text[:1] != "$", f"{what} {text!r} must not hold + or #, nor start with $")
    return check_filter(text, what)

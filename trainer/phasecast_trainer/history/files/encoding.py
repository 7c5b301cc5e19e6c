"""Bytes to text."""

import codecs

from phasecast_edge.errors import InputError
from phasecast_trainer.history.wording import quoted

_MARKS = (  # UTF-32's little-endian mark starts with UTF-16's, so it comes first
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)


def decode(content: bytes, encoding: str | None, notes: list[str]) -> str:
    """Text with plain newlines. Legacy code pages agree on digits, so a wrong guess can only garble names."""
    declared = _marked(content) or encoding
    try:
        text = content.decode(declared or "utf-8")
    except LookupError as error:
        raise InputError(f"--encoding {quoted(declared)} is not known. Give a name such as cp1250.") from error
    except UnicodeError as error:
        if declared:
            raise InputError(f"It is not whole {declared} text. Export it again, or check --encoding.") from error
        notes.append("The text is not UTF-8, so Windows-1252 was assumed; if names look wrong, give --encoding.")
        text = content.decode("cp1252", errors="replace")
    # Joined files carry marks in the middle, DOS ends a file with Ctrl-Z, and a logger that lost power leaves NULs.
    return text.replace("\ufeff", "").rstrip("\x00\x1a").replace("\r\n", "\n").replace("\r", "\n")


def _marked(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    head = content[:400]
    for zeros, others, encoding in ((head[1::2], head[::2], "utf-16-le"), (head[::2], head[1::2], "utf-16-be")):
        if zeros.count(0) > len(zeros) / 2 and others.count(0) < len(others) / 10:
            return encoding
    return None

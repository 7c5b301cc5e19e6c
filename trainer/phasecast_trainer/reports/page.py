"""One HTML file with its style and pictures inside: no network and no script. All text is escaped."""

import base64
import io
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from jinja2 import Environment, PackageLoader, StrictUndefined

from phasecast_edge.errors import InputError
from phasecast_trainer.reports.table import Table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

SMALL_WIDTH = 5.2
"""Inches. A wider picture scrolls sideways on a phone, since its text would shrink too far."""


@dataclass(frozen=True)
class Picture:
    """A PNG in base64. The `title` stands in for it where it cannot be seen, and the `caption` says how to read it."""

    png: str
    title: str
    caption: str
    is_small: bool = False

    @classmethod
    def of(cls, figure: "Figure", title: str, caption: str = "") -> "Picture":
        buffer = io.BytesIO()
        figure.savefig(buffer, format="png", dpi=120, metadata={"Software": None})
        return cls(base64.b64encode(buffer.getvalue()).decode(), title, caption, figure.get_figwidth() <= SMALL_WIDTH)


@dataclass(frozen=True)
class Section:
    """A string among the `blocks` is a paragraph."""

    title: str
    blocks: Sequence[str | Table | Picture]


@dataclass(frozen=True)
class Page:
    title: str
    subtitle: str
    sections: Sequence[Section]

    def html(self) -> str:
        templates = Environment(
            loader=PackageLoader("phasecast_trainer.reports"),
            autoescape=True,
            undefined=StrictUndefined,
            trim_blocks=True,
            lstrip_blocks=True,
        )
        return templates.get_template("page.html").render(page=self)

    def save(self, path: Path) -> None:
        try:
            path.write_text(self.html(), encoding="utf-8", errors="replace")  # a file's name need not be Unicode
        except OSError as error:
            raise InputError(f"cannot write {path}: {error.strerror}; see --report") from None

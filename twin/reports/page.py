"""The frame of every report: one file that holds its own styles, scripts and data."""

from collections.abc import Sequence
from dataclasses import dataclass
from importlib.resources import files
from pathlib import Path
from typing import ClassVar, Protocol

import jinja2

from scenarios import held_files


class Block(Protocol):
    """Part of a section. The macro named `kind` in page.html lays it out."""

    kind: ClassVar[str]


@dataclass(frozen=True)
class Tile:
    label: str
    value: str
    unit: str = ""
    note: str = ""
    alarming: bool = False


@dataclass(frozen=True)
class Tiles:
    kind: ClassVar[str] = "tiles"

    tiles: Sequence[Tile]


@dataclass(frozen=True)
class PageTable:
    """The first `text_columns` are set flush left, the others as figures."""

    kind: ClassVar[str] = "table"

    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    caption: str = ""
    text_columns: int = 1
    wide: bool = True


@dataclass(frozen=True)
class Folded:
    """Blocks that stay out of sight until the reader asks for them."""

    kind: ClassVar[str] = "folded"

    title: str
    blocks: Sequence[Block]


@dataclass(frozen=True)
class Section:
    """A section with no blocks is left out."""

    title: str
    blocks: Sequence[Block]
    note: str = ""


@dataclass(frozen=True)
class Page:
    title: str
    subtitle: str
    sections: Sequence[Section]
    notices: Sequence[str] = ()

    def write(self, path: Path) -> Path:
        """Write the page whole or not at all."""
        sections = [section for section in self.sections if section.blocks]
        pieces = _template().generate(page=self, sections=sections)
        partial = path.with_name(f".{path.name}.partial")
        try:
            with partial.open("w", encoding="utf-8") as file:
                file.writelines(pieces)
            held_files.replace(partial, path)
            return path
        finally:
            partial.unlink(missing_ok=True)


def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("twin.reports", "assets"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    return environment.get_template("page.html", globals={"packaged": _packaged})


def _packaged(package: str, path: str) -> str:
    return files(package).joinpath(path).read_text(encoding="utf-8")

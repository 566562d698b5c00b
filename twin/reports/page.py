"""The frame of every report: one file that holds its own styles, scripts and data."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import ClassVar, Protocol

import jinja2

from scenarios import held_files


class Block(Protocol):
    """Part of a section. The macro named `kind` in content.html lays it out."""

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
class Item:
    title: str
    note: str
    text: str


@dataclass(frozen=True)
class Items:
    """For sentences, which a table would squeeze on a phone."""

    kind: ClassVar[str] = "items"

    entries: Sequence[Item]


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

    def content(self) -> Iterator[str]:
        """The HTML within the frame, in pieces."""
        sections = [section for section in self.sections if section.blocks]
        return _template("content.html").generate(page=self, sections=sections)

    def write(self, path: Path) -> Path:
        """Write the page whole or not at all."""
        partial = path.with_name(f".{path.name}.partial")
        try:
            with partial.open("w", encoding="utf-8") as file:
                file.writelines(framed(self.title, self.content()))
            held_files.replace(partial, path)
            return path
        finally:
            partial.unlink(missing_ok=True)


def framed(title: str, content: Iterable[str], version: str = "") -> Iterator[str]:
    """With a `version` the page keeps asking its server for a newer one."""
    return _template("page.html").generate(title=title, content=content, version=version)


@cache
def _template(name: str) -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("twin.reports", "assets"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    return environment.get_template(name, globals={"packaged": _packaged})


def _packaged(package: str, path: str) -> str:
    return files(package).joinpath(path).read_text(encoding="utf-8")

"""Writes the commands' reference from their help: python -m twin.cli.reference docs"""

import sys
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from typer.main import get_command

from twin.cli import build_app

MARKER = "<!-- The rest is generated: python -m twin.cli.reference docs -->"
SHARED_BY = 4  # an option of so many commands is explained once


def generated_files(docs: Path) -> dict[Path, str]:
    """The page keeps its text above the marker."""
    page = docs / "reference" / "commands.md"
    introduction = page.read_text(encoding="utf-8").partition(MARKER)[0]
    return {page: "\n".join([introduction + MARKER, *_lines(), ""])}


def _lines() -> Iterator[str]:
    commands = get_command(build_app()).commands  # type: ignore[attr-defined]
    rows = {name: {_row(own): own for own in command.params} for name, command in commands.items()}
    counts = Counter(row for own in rows.values() for row in own)
    head = ("", "| Option | Default | Meaning |", "|---|---|---|")
    yield from ("", "## Shared options", *head)
    yield from (row for row, count in counts.items() if count >= SHARED_BY)
    for name, own in rows.items():
        shared = [f"`{_usage(each)}`" for row, each in own.items() if counts[row] >= SHARED_BY]
        yield from (
            "",
            f"## twin {name}",
            "",
            f"{commands[name].help} It takes {', '.join(shared)}.",
        )
        if others := [row for row in own if counts[row] < SHARED_BY]:
            yield from (*head, *others)


def _usage(parameter: Any) -> str:
    return " ".join(filter(None, (*(o for o in parameter.opts if o[0] == "-"), parameter.metavar)))


def _row(parameter: Any) -> str:
    default = f"`{parameter.default}`" if parameter.default else ""
    return f"| `{_usage(parameter)}` | {default} | {parameter.help} |"


if __name__ == "__main__":
    for path, text in generated_files(Path(sys.argv[1])).items():
        path.write_text(text, encoding="utf-8")

"""Runs the manual's examples, a page at a time in an empty folder.

Blocks marked `sh` and `python` run, in order. A block with `title="name"` is written to that file.
"""

import multiprocessing
import os
import re
import runpy
import shlex
import sys
from pathlib import Path

import pytest
from markdown_it import MarkdownIt

import twin
from twin.cli.reference import generated_files

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]

# Imports take longer than most examples, so each page is a fork of a process that has done them.
FORKS = multiprocessing.get_context("forkserver")
FORKS.set_forkserver_preload(["twin.loop.running", "controllers.predictive", "pandapower"])

PRELUDE = """
import os as _os, pathlib as _pathlib, subprocess as _subprocess, sys as _sys
from twin.cli import build_app as _build_app
_os.chdir({folder!r})
_os.environ["PATH"] = {path!r}
_sys.path.insert(0, {folder!r})
def _twin(arguments):
    assert not _build_app()(arguments, standalone_mode=False), arguments
"""


def page_id(page):
    return page.name


def tokens(page):
    return MarkdownIt().enable("table").parse(page.read_text(encoding="utf-8"))


def shell_lines(text):
    """Plain `twin` commands run in the page's process, and any other block in bash."""
    lines = text.replace("\\\n", " ").splitlines()
    if all(re.fullmatch(r"twin [^|&;<>$*`~]*", line) for line in lines):
        return [f"_twin({shlex.split(line, comments=True)[1:]!r})" for line in lines]
    return [f"_subprocess.run({['bash', '-euo', 'pipefail', '-c', text]!r}, check=True)"]


def as_script(page, folder):
    """One Python program for the page, so that its Python blocks share their names."""
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    lines = [PRELUDE.format(folder=str(folder), path=path)]
    for block in (token for token in tokens(page) if token.type == "fence"):
        if title := re.search(r'title="([^"]+)"', block.info):
            lines.append(f"_file = _pathlib.Path({title[1]!r})")
            lines.append("_file.parent.mkdir(parents=True, exist_ok=True)")
            lines.append(f"_file.write_text({block.content!r}, encoding='utf-8')")
        elif block.info == "sh":
            lines += shell_lines(block.content)
        elif block.info == "python":
            code = "\n" * (block.map[0] + 1) + block.content
            lines.append(f"exec(compile({code!r}, {str(page)!r}, 'exec'))")
    return "\n".join(lines)


def has_examples(page):
    return any(token.type == "fence" and token.info in ("sh", "python") for token in tokens(page))


@pytest.mark.parametrize("page", list(filter(has_examples, PAGES)), ids=page_id)
def test_examples_run(page, tmp_path):
    script, folder = tmp_path / "page.py", tmp_path / "empty"
    folder.mkdir()
    script.write_text(as_script(page, folder), encoding="utf-8")
    process = FORKS.Process(target=runpy.run_path, args=(str(script), None, "__main__"))
    process.start()
    try:
        process.join(600)
        assert process.exitcode == 0
    finally:
        process.kill()


@pytest.mark.parametrize("page", PAGES, ids=page_id)
def test_links_lead_to_files_and_their_headings(page):
    def exists(target):
        name, _, anchor = target.partition("#")
        file = page.parent / name if name else page
        headings = re.findall(r"^#+ (.*)", file.read_text("utf-8"), re.MULTILINE) if anchor else []
        anchors = [re.sub(r"[^\w -]", "", text).lower().replace(" ", "-") for text in headings]
        return anchor in anchors if anchor else file.exists()

    inline = [child for token in tokens(page) for child in token.children or []]
    targets = [child.attrs.get("href") or child.attrs.get("src") for child in inline]
    assert [to for to in targets if to and ":" not in to and not exists(to)] == []


def test_every_export_is_in_the_api_reference():
    text = (ROOT / "docs/reference/api.md").read_text(encoding="utf-8")
    assert [name for name in twin.__all__ if f"twin.{name}" not in text] == []


def test_the_command_reference_is_current():
    ((page, text),) = generated_files(ROOT / "docs").items()
    assert page.read_text("utf-8") == text, "run: python -m twin.cli.reference docs"

"""How soon `twin watch` shows what is written: python -m benchmarks.report.watching"""

import json
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import pandas as pd
from playwright.sync_api import Page, sync_playwright

import twin
from benchmarks.measured.verbier import write_logs
from benchmarks.report.size import CHROMIUM_FLAGS
from benchmarks.tables import print_table
from scenarios.loading.sources import CASES

TWIN = [sys.executable, "-c", "import twin.cli; twin.cli.main()"]
WIDTHS, HOURS = (1300, 390), 6


@contextmanager
def started(*arguments: object) -> Iterator[subprocess.Popen]:
    command = [*TWIN, *map(str, arguments)]
    with subprocess.Popen(
        command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True
    ) as process:
        try:
            yield process
        finally:
            process.kill()


@contextmanager
def watched(folder: Path, *options: object) -> Iterator[str]:
    """Yields the page's address."""
    with started("watch", folder, *options) as process:
        yield process.stderr.readline().split()[-1]


def late_s(page: Page, text: str, file: Path) -> float:
    page.wait_for_function(
        "text => document.querySelector('header').innerText.includes(text)",
        arg=text,
        timeout=90_000,
    )
    return time.time() - file.stat().st_mtime


def paced_run(page: Page, folder: Path) -> float:
    folder.mkdir()
    with watched(folder, "--port", 0) as url:
        page.goto(url)
        with started("run", "small", "--hours", HOURS + 1, "--pace", 900, "--out", folder):
            return max(late_s(page, f"{h} of", folder / "kpis.json") for h in range(1, HOURS + 1))


def followed_advice(page: Page, folder: Path) -> float:
    shutil.copytree(CASES / "logged", folder)
    rows, out, found = (
        (folder / "plant.csv").read_text("utf-8").splitlines(True),
        folder / "out",
        [],
    )
    out.mkdir()
    (folder / "plant.csv").write_text("".join(rows[:97]), "utf-8")
    with watched(out, "--port", 0) as url, started("advise", folder, "--follow", "--out", out):
        page.goto(url)
        for hour in range(3):
            found.append(late_s(page, f"14 January 2025, 0{hour}:00", out / "advice.json"))
            (folder / "plant.csv").write_text("".join(rows[: 101 + 4 * hour]), "utf-8")
    assert json.loads((out / "setpoint.json").read_text())["counter"] >= len(found)
    return max(found)


def load_s(page: Page, folder: Path) -> float:
    """Until all is drawn, from a server that is running."""
    with watched(folder, "--port", 0) as url:
        began = time.perf_counter()
        page.goto(url)
        page.wait_for_selector("body[data-ready]")
        return time.perf_counter() - began


def main() -> None:
    with tempfile.TemporaryDirectory() as name, sync_playwright() as playwright:
        folder, rows = Path(name), {}
        write_logs(folder)
        twin.run(folder, "heat-led", out=folder / "run")
        twin.advise(folder, twin.load(folder).start + pd.Timedelta(days=7), out=folder / "advice")
        browser = playwright.chromium.launch(
            executable_path=shutil.which("chromium"), args=CHROMIUM_FLAGS
        )
        for width in WIDTHS:
            page = browser.new_page(viewport={"width": width, "height": 900})
            for label, seconds in {
                "A paced run appears after, at most": paced_run(page, folder / f"paced {width}"),
                "Followed advice appears after, at most": followed_advice(
                    page, folder / str(width)
                ),
                "A week's run of Verbier loads in": load_s(page, folder / "run"),
                "Advice from a week of Verbier loads in": load_s(page, folder / "advice"),
            }.items():
                rows.setdefault(label, [label]).append(f"{seconds:.1f}")
    print_table("Seconds", ["", *(f"{width} px" for width in WIDTHS)], rows.values())


if __name__ == "__main__":
    main()

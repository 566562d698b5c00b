"""The report's size for a week of `large`, and its picture: python -m benchmarks.report.size

The picture needs `chromium` on PATH.
"""

import io
import shutil
import tempfile
import time
import tracemalloc
from pathlib import Path

from playwright.sync_api import sync_playwright

import twin
from twin.reports.run import write_report

PICTURE = Path(__file__).parents[2] / "docs" / "img" / "report.png"
CHROMIUM_FLAGS = ["--disable-gpu", "--disable-quic", "--disable-background-networking"]
WIDTH = 1280


def measure(folder: Path) -> str:
    started = time.process_time()
    report = write_report(folder)
    seconds = time.process_time() - started
    tracemalloc.start()
    write_report(folder)
    peak_mb = tracemalloc.get_traced_memory()[1] / 1e6
    tracemalloc.stop()
    size_mb = report.stat().st_size / 1e6
    return f"{size_mb:.1f} MB, made in {seconds:.1f} s of CPU time with {peak_mb:.0f} MB"


def photograph(report: Path) -> None:
    """The page in two columns, which break before the temperatures."""
    from PIL import Image

    with sync_playwright() as playwright:
        chromium = shutil.which("chromium")
        browser = playwright.chromium.launch(executable_path=chromium, args=CHROMIUM_FLAGS)
        page = browser.new_page(viewport={"width": WIDTH, "height": 900})
        page.goto(report.as_uri())
        page.wait_for_selector("body[data-ready]")
        page.locator("input[type=range]").fill("190")
        page.evaluate("document.activeElement.blur(); scrollTo(0, 0)")
        height = page.evaluate("document.querySelector('#section-4').offsetTop") - 16
        whole = Image.open(io.BytesIO(page.screenshot(full_page=True)))
    picture = Image.new("RGB", (2 * WIDTH, height))
    for column in range(2):
        picture.paste(whole, (column * WIDTH, -column * height))
    picture.save(PICTURE, optimize=True)


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        small = twin.run("small", hours=72, out=Path(scratch, "small"))
        print(f"72 hours of small: {measure(small.path)}")
        photograph(small.path / "report.html")
        large = twin.run("large", "heat-led", hours=168, out=Path(scratch, "large"))
        print(f"a week of large: {measure(large.path)}")


if __name__ == "__main__":
    main()

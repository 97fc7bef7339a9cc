"""How the console keeps up with 10,000 users, in a Chromium with no graphics card."""

import shutil
import statistics
import time

from playwright.sync_api import expect, sync_playwright

from benchmarks.measure import report
from benchmarks.postgis import example_with_users
from benchmarks.serving import serving

# Two frames' waits, so that the one that paints has ended.
_FRAME = "new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))"


def run(url: str) -> bool:
    example_with_users(url, 10_000).close()
    with serving(url, "--public-reads") as server, sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
        started = time.perf_counter()
        page.goto(f"http://{server.host}:{server.port}/#magnitude=7")
        page.get_by_text("1 to 50 of 10,000").wait_for()
        report("Opening", f"{time.perf_counter() - started:.1f} s")
        answers, drags = list[float](), list[float]()
        for name in ("IIB", "IIC", "IID", "IIE", "IIIA"):
            started = time.perf_counter()
            page.get_by_role("slider").fill(f"{7.2 + 0.2 * len(answers):g}")
            expect(page.locator(".facts")).to_contain_text(name)
            answers.append(time.perf_counter() - started)
        page.mouse.move(300, 300)
        page.mouse.down()
        for step in range(30):
            started = time.perf_counter()
            page.mouse.move(300 + 3 * step, 300)
            page.evaluate(_FRAME)
            drags.append(time.perf_counter() - started)
    report("A new magnitude", f"{statistics.median(answers) * 1000:.0f} ms")
    return report("A step of a drag, and two frames", f"{statistics.median(drags) * 1000:.0f} ms")

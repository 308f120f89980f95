"""Take the README's picture of `tagloss app`, on the simulated recaptures. It needs Chromium.

python scripts/draw_app.py
"""

import io
import shutil
import subprocess
import sys
from pathlib import Path

from PIL import Image
from playwright.sync_api import sync_playwright

PICTURE = Path(__file__).resolve().parents[1] / "docs" / "figures" / "app.png"


def screenshot(address: str) -> bytes:
    with sync_playwright() as driver:
        chromium = shutil.which("chromium") or shutil.which("chromium-browser")
        browser = driver.chromium.launch(executable_path=chromium)
        page = browser.new_page(viewport={"width": 1700, "height": 1130}, device_scale_factor=0.8)
        page.set_default_timeout(120_000)
        page.goto(address)
        page.wait_for_selector("body.connected")
        page.select_option("#example-menu", "simulated_recaptures.csv")
        page.click("#run-button")
        page.wait_for_selector("#answer-title")
        page.evaluate("scrollTo(0, 0)")
        return page.screenshot()


if __name__ == "__main__":
    command = [sys.executable, "-m", "tagloss", "app", "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            picture = Image.open(io.BytesIO(screenshot(server.stdout.readline().strip())))
        finally:
            server.terminate()
    picture.convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE).save(PICTURE, optimize=True)

"""Each kind of page, opened in headless Chromium at the widths of a desktop and a phone."""

import shutil

import pytest
from support.hostile import HOSTILE, every_result

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
KINDS = ("shedding", "estimators", "taggers", "correct", "recovery", "abundance", "study", "plan")
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]

pytestmark = pytest.mark.skipif(not CHROMIUM, reason="Chromium is not on the PATH")


@pytest.fixture(scope="module")
def browser():
    playwright = pytest.importorskip("playwright.sync_api")
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=CHROMIUM, args=QUIET)


def opened(browser, path, width):
    """The page, and all that it logged, raised or asked for beyond itself. It is offline."""
    page, events = browser.new_page(viewport={"width": width, "height": 800}, offline=True), []
    for name in ("console", "pageerror", "dialog", "request"):
        page.on(name, lambda event: events.append(getattr(event, "url", event)))
    page.goto(path.as_uri())
    return page, [own for own in events if not str(own).startswith(("data:", path.as_uri()))]


@pytest.mark.parametrize("kind", KINDS)
def test_a_page(kind, browser, tmp_path):
    path = every_result()[kind].report(tmp_path / "report.html")
    for width in (1280, 360):
        page, events = opened(browser, path, width)
        assert events == []
        assert page.locator("script").count() == 0
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        assert page.evaluate("Math.min(...[...document.images].map(own => own.naturalWidth))") > 0
        assert page.locator("img").count() > 0
        text = page.inner_text("body")
        assert "<script>" in text
        assert HOSTILE[1] in text or kind in ("correct", "plan")
        page.close()


def test_the_watch_would_notice(browser, tmp_path):
    path = tmp_path / "bad.html"
    path.write_text('<img src="missing.png"><script>console.error("bad")</script>')
    events = list(map(str, opened(browser, path, 360)[1]))
    assert "bad" in events
    assert any(own.endswith("missing.png") for own in events)

"""The page in Chromium, from an upload to a download."""

import json
import shlex
import shutil
import zipfile
from types import SimpleNamespace

import pandas as pd
import psutil
import pytest
from support.app import served
from support.workbooks import xlsx

from tagloss.examples import simulated

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
COUNTS = "days,tags,count\n300,2,40\n300,1,9\n600,2,30\n600,1,12\n"

pytestmark = pytest.mark.skipif(not CHROMIUM, reason="Chromium is not on the PATH")


@pytest.fixture(scope="module")
def app(tmp_path_factory):
    playwright = pytest.importorskip("playwright.sync_api")
    folder = tmp_path_factory.mktemp("app")
    (folder / "first.csv").write_text(COUNTS)
    server = served("first.csv", folder=folder)
    with server as (process, address), playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=CHROMIUM, args=QUIET)
        yield SimpleNamespace(browser=browser, address=address, process=process)
    assert [path.name for path in folder.iterdir()] == ["first.csv"]


@pytest.fixture
def page(app, tmp_path, monkeypatch):
    """A page that may log no error, show no dialog, and ask for nothing beyond its server."""
    monkeypatch.chdir(tmp_path)
    page, events = app.browser.new_page(viewport={"width": 1280, "height": 800}), []
    inside = ("data:", app.address.split("?")[0])
    for name in ("console", "pageerror", "dialog"):
        page.on(name, lambda event: events.append(str(event)))
    page.on("request", lambda sent: sent.url.startswith(inside) or events.append(sent.url))
    page.set_default_timeout(60_000)
    page.goto(app.address)
    page.wait_for_selector("#run-button")
    yield page
    assert page.locator(".shiny-output-error, #stopped:visible").count() == 0
    page.close()
    assert events == []


def upload(page, path):
    page.set_input_files("#file-data", path)
    page.wait_for_selector(f"#description:has-text('{path.name}')")


def answer(page, number=1, button="#run-button"):
    page.click(button)
    page.wait_for_selector(f"#answer-title:has-text('Run {number}.'), #status .refusal:visible")
    assert page.inner_text("#status") == ""
    return page.inner_text(".answer")


def download(page, label):
    with page.expect_download() as started:
        page.get_by_role("link", name=label).click()
    started.value.save_as(started.value.suggested_filename)
    return started.value.path()


def assert_reproduced(page, run):
    """The command that the page shows gives the page's result."""
    _, *arguments = shlex.split(page.inner_text("#code-Command"))
    shown = json.loads(download(page, "JSON").read_bytes())
    assert run(*arguments, "--json").json == shown
    return shown


@pytest.mark.parametrize(
    ("kind", "command", "formulas"),
    [
        ("recaptures", "shedding", {}),
        ("returns", "recovery", {"survival": "~ 1"}),
        ("histories", "abundance", {"survival": "~ 1", "capture": "~ 1"}),
    ],
)
def test_from_an_upload_to_a_report(kind, command, formulas, page, write, run):
    upload(page, write(simulated(kind), f"{kind}.csv"))
    assert page.is_checked(f"#question-{command}")
    page.click("#model-options > summary")
    for name, formula in formulas.items():
        page.fill(f"#option-{name}", formula)
    headline = answer(page)
    assert page.evaluate("document.querySelector('.figures img').naturalWidth") > 0
    report = download(page, "Report").read_text("utf-8")
    assert headline.split("(")[0] in report
    estimates = assert_reproduced(page, run)["models"][0]["estimates"]
    sheet = pd.read_excel(download(page, "Tables"), "estimates", engine="openpyxl")
    assert sheet.estimate[0] == pytest.approx(estimates[0]["estimate"])
    assert any(
        name.endswith(".png") for name in zipfile.ZipFile(download(page, "Figures")).namelist()
    )


def test_a_messy_workbook_is_mended_in_the_page(page, write, run, capsys):
    rows = [["Tagging programme"], [], ["Out\nfor", "Kept", "Seen as", "Count"]]
    rows += [
        [100 + 7 * i, 2 - (i % 4 == 0), "ok" if i % 9 else "odd", "see notes"] for i in range(60)
    ]
    rows[8][1] = 7
    upload(page, write(xlsx({"2019": rows[:6], "All": rows}), "messy.xlsx"))
    assert "several sheets" in page.inner_text("#records .refusal")
    page.fill("#option-sheet", "All")
    page.keyboard.press("Enter")
    for header, role in {"Out for": "days", "Kept": "tags", "Count": "ignore"}.items():
        page.get_by_label(f"Role of {header}").select_option(role)
        page.wait_for_selector(f"select.set[name='role:{header}']")
    assert "Remedy: give the number of tags as 0, 1 or 2" in page.inner_text("tr.problem")
    page.select_option("#filter-column", "Seen as")
    page.fill("#filter-value", "ok")
    page.click("#add-filter")
    page.wait_for_selector("tr.filtered")
    page.click("#model-options > summary")
    page.select_option("#option-rate-terms", "1")
    page.click("#run-button")
    assert "row 9" in page.inner_text("#status .refusal")
    page.check("#option-skip_invalid")
    page.click("#run-button")
    page.wait_for_selector("#answer-title")
    assert assert_reproduced(page, run)["data"]["n"] == 60 - 7 - 1
    exec(page.inner_text("#code-Python"), {})
    assert page.inner_text(".answer") in " ".join(capsys.readouterr().out.split())


def test_a_run_is_cancelled_and_the_page_goes_on(page, app, write):
    upload(page, write(simulated("recaptures")))
    page.click("#model-options > summary")
    page.click("summary:has-text('Confidence intervals')")
    page.click("summary:has-text('Computing')")
    page.select_option("#option-ci", "bootstrap")
    for name, value in {"rate": "~ sex", "replicates": "1000000", "jobs": "1"}.items():
        page.fill(f"#option-{name}", value)
    page.click("#run-button")
    page.wait_for_selector("#step:has-text('s)')")
    before = set(psutil.Process(app.process.pid).children())
    page.click("#cancel-button")
    page.wait_for_selector("text=The run was cancelled")
    assert before - set(psutil.Process(app.process.pid).children())
    page.select_option("#option-ci", "wald")
    assert "sex=" in answer(page) + page.inner_text(".result")


def test_hostile_names_stay_text_and_formulas_run_no_code(page, write, tmp_path):
    names = ['<img src=x onerror="alert(1)">', "</select><script>alert(2)</script>"]
    frame = pd.DataFrame({"days": 300, "tags": [2, 1, 2, 1], "count": [40, 9, 30, 12]})
    frame[names[0]], frame[names[1]] = ["=cmd()"] * 2 + ["<b>x</b>"] * 2, "</textarea>"
    upload(page, write(frame, "a&lt;b.csv"))
    assert page.locator(".records th[scope=col]").all_inner_texts()[-2:] == names
    page.click("#model-options > summary")
    page.fill("#option-rate", f"~ I(open('{tmp_path.as_posix()}/made', 'w'))")
    page.click("#run-button")
    assert "unexpectedly" not in page.inner_text("#status .refusal")
    assert not (tmp_path / "made").exists()
    page.fill("#option-rate", "")
    page.select_option("#option-rate-terms", f"`{names[0]}`")
    page.click("#run-button")
    assert "<b>x</b>" in page.text_content(".result")
    assert page.locator("main script, main b, main img:not(.figures img)").count() == 0
    sheet = pd.read_excel(download(page, "Tables"), "estimates", engine="openpyxl")
    assert "=cmd()" in sheet[names[0]].tolist()


def test_by_keyboard_on_a_tablet_with_a_second_table_and_an_earlier_run(page, write, run):
    def press_on(selector, key):
        for _ in range(80):
            if page.evaluate("selector => document.activeElement.matches(selector)", selector):
                return page.keyboard.press(key)
            page.keyboard.press("Tab")
        pytest.fail(f"Tab never reaches {selector}")

    page.set_viewport_size({"width": 768, "height": 1024})
    press_on("#question-shedding", "ArrowDown")
    page.wait_for_selector("#option-interval", state="attached")
    page.keyboard.press("ArrowUp")
    page.wait_for_selector("#option-rate", state="attached")
    press_on("#run-button", "Enter")
    page.wait_for_selector("#answer-title:focus")
    download(page, "JSON")

    upload(page, write(b"%PDF-1.4", "wrong.csv"))
    assert "is a PDF document" in page.inner_text("#records .refusal")
    upload(page, write("tag1,recapture_date\nA1,2020-06-01\nA2,2021-02-01\nA3,2021-09-01\n"))
    releases = "tag1,release_date\n" + "".join(f"A{i},2020-01-01\n" for i in range(1, 41))
    page.set_input_files("#option-releases", write(releases, "releases.csv"))
    page.check("#question-correct")
    page.select_option("#option-fit-offer", "tagloss-run-1-result.json")
    answer(page, 2)
    assert assert_reproduced(page, run)["data"]["released"] == 40
    assert page.evaluate("document.documentElement.scrollWidth") <= 768
    page.click("text=Show run 1")
    page.wait_for_selector("#answer-title:has-text('first.csv')")


def test_a_plan_from_the_form(page, run):
    page.click("text=Plan a study")
    page.check("input[name=study][value=recovery]")
    page.fill("input[name='truth.recovery']", "0.15")
    page.uncheck("input[name=simulate]")
    assert "CV of" in answer(page, button="#plan-button")
    assert "Precision against" in page.inner_text("figcaption")
    assert "recovery = 0.15" in download(page, "Plan file").read_text()
    assert_reproduced(page, run)

"""Pages, folders and summaries of every kind of result."""

import csv
import hashlib
import html
import io
import re
import shlex

import pytest
from support.hostile import HOSTILE, every_result

import tagloss
from tagloss import cli
from tagloss.report.text.screen import LINES

KINDS = ("shedding", "estimators", "taggers", "correct", "recovery", "abundance", "study", "plan")


@pytest.fixture
def path(write):
    return write(tagloss.examples.simulated("recaptures"), "my records.csv")


def section(page, pattern):
    return html.unescape(re.search(pattern, page, re.DOTALL)[1])


@pytest.mark.parametrize("kind", KINDS)
def test_the_summary_fits_a_screen_and_opens_with_the_answer(kind):
    result = every_result()[kind]
    summary, account = result.summary(), result._account()
    words = " ".join(summary.split())
    assert summary.count("\n") < LINES
    assert "\x1b" not in result.summary(full=True)
    assert words.startswith(" ".join(account.answer[0].split())[:30])
    assert re.search(r"95% interval|has a bias of|CV of", account.answer[0])
    assert all(" ".join(own.split()).replace("\x1b", r"\x1b") in words for own in account.warnings)
    assert ("--full" in summary) == (summary != result.summary(full=True))


@pytest.mark.parametrize("kind", KINDS)
def test_a_folder_holds_tables_that_stay_text(kind, tmp_path):
    result = every_result()[kind]
    written = result.save(tmp_path, figures="none")
    assert set(written) == set(tmp_path.iterdir())
    cells = [
        cell
        for own in tmp_path.glob("*.csv")
        for row in csv.reader(io.StringIO(own.read_text("utf-8-sig")))
        for cell in row
    ]
    assert [cell for cell in cells if re.match(r"[=+@]|-[^\di]", cell)] == []
    if kind not in ("estimators", "correct", "plan"):
        assert any(cell.startswith("'=cmd()") for cell in cells)


@pytest.mark.parametrize("kind", KINDS)
def test_a_notebook_gets_the_answer_and_no_markup_of_the_users(kind):
    result = every_result()[kind]
    view = result._repr_html_()
    assert result._account().answer[0][:25] in html.unescape(view)
    assert "<table>" in view
    assert HOSTILE[0] not in view


def test_the_page_reproduces_itself(run, path, tmp_path):
    options = ["--rate", "~ sex", "--rate", "~ 1", "--fix", "initial=0.95", "--seed", 7]
    first = run("shedding", path, *options, "--json", "--report", page := tmp_path / "a" / "r.html")
    text = page.read_text("utf-8")
    command = section(text, "<dt>Command</dt><dd><code>(.*?)</code>")
    assert run(*shlex.split(command)[1:], "--json").json == first.json
    assert hashlib.sha256(path.read_bytes()).hexdigest() in text
    assert f"tagloss {tagloss.__version__}</dd>\n<dt>Seed</dt><dd>7<" in text
    headings = ["answer", "<h2>Figures", "<caption>Models", "<h2>The data as", "<h2>Methods"]
    places = [text.index(own, text.index("<body>")) for own in (*headings, "Fabrizio, M.C.")]
    assert places == sorted(places)
    lost = first.json["answer"][0]
    answer = section(text, '<p class="answer">(.*?)</p>')
    assert all(f"{lost[end]:.1%}" in answer for end in ("estimate", "lower", "upper"))


def test_the_page_lists_the_rows_left_out_and_hashes_a_pipe(run, tmp_path):
    content = "days,tags\n" + "100,2\n200,1\n300,2\n" * 9 + "50,<b>7\n"
    options = ["--rate", "~ 1", "--skip-invalid", "--report", page := tmp_path / "r.html"]
    assert run("shedding", "-", *options, stdin=content).status == 0
    text = page.read_text("utf-8")
    assert re.search(r">29</td><td>tags is &#39;&lt;b&gt;7", text)
    assert "<td>days</td><td>time since tagging, in days" in text
    assert hashlib.sha256(content.encode()).hexdigest() in text


def test_a_file_that_changed_gets_no_checksum(path, tmp_path):
    fit = tagloss.fit_shedding(path, rate="~ 1")
    path.write_text("days,tags\n1,2\n")
    assert "the file has changed" in fit.report(tmp_path / "r.html").read_text("utf-8")


def test_a_fit_that_failed_has_a_page_but_no_figure(tmp_path, path, monkeypatch):
    monkeypatch.setattr("tagloss.inference.result.Result.converged", False)
    with pytest.warns(UserWarning, match="No model converged"):
        fit = tagloss.fit_shedding(path, rate="~ 1")
    assert "There is no estimate" in fit.report(tmp_path / "r.html").read_text("utf-8")
    assert {own.suffix for own in fit.save(tmp_path / "out")} == {".csv", ".json"}
    with pytest.raises(tagloss.InputError, match="nothing to draw"):
        fit.plot()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--report", "estimates.csv"], "ends in .html"),
        (["--out", "."], "would overwrite"),
        (["--out", "estimates.csv"], "cannot be made a folder"),
        (["--out", "new", "--figures", "jpeg"], "png, svg, pdf"),
        (["--figures", "svg"], "--out DIR"),
    ],
)
def test_bad_outputs_lose_nothing(options, message, run, write, monkeypatch, tmp_path):
    before = write(tagloss.examples.simulated("recaptures"), "estimates.csv").read_bytes()
    monkeypatch.chdir(tmp_path)
    found = run("shedding", "estimates.csv", "--rate", "~ 1", *options)
    assert (found.status, message in found.err) == (2, True)
    assert [own.read_bytes() for own in tmp_path.iterdir()] == [before]


def test_figures_in_each_format(run, path, tmp_path):
    options = ["--rate", "~ 1", "--out", tmp_path / "o", "--figures", "png,svg", "--figures", "pdf"]
    assert run("shedding", path, *options).status == 0
    for form, start in (("png", b"\x89PNG"), ("svg", b"<?xml"), ("pdf", b"%PDF")):
        assert (tmp_path / "o" / f"retention.{form}").read_bytes().startswith(start)


@pytest.mark.parametrize("command", [command.name for command in cli.app.registered_commands])
def test_every_help_has_an_example(command, run):
    assert re.search(rf"Examples?:\n +tagloss {command}", run(command, "--help").out)


def test_the_words_are_true_of_the_fit(path):
    fits = tagloss.fit_shedding(path, rate=["~ 1", "~ sex"]).comparison.fits
    assert "ranks 2 of the 2" in fits[1].summary()
    compared = tagloss.compare(fits, c_hat=2)._origins
    assert str(compared[-1]) == "tagloss.compare(fits, c_hat=2)"
    frame = tagloss.examples.simulated("recaptures").assign(length=lambda own: own.index % 3)
    assert "mean length=" in tagloss.fit_shedding(frame, rate="~ length").summary()
    returns = tagloss.examples.simulated("returns")
    for fix, estimated in ((None, True), ("retention=0.8", False)):
        fit = tagloss.fit_recovery(returns, survival="~ 1", initial="none", fix=fix)
        assert ("Retention was estimated" in fit._account().methods) == estimated


def test_a_cut_table_keeps_a_row_of_each_parameter():
    fit = tagloss.fit_recovery(tagloss.examples.simulated("returns"), models="basic")
    assert "rows are left out" in fit.summary()
    assert re.search(r"^  retention ", fit.summary(), re.MULTILINE)


def test_what_is_ignored_or_does_not_fit_is_a_warning():
    returns, histories = map(tagloss.examples.simulated, ("returns", "histories"))
    for fit, data in ((tagloss.fit_recovery, returns), (tagloss.fit_abundance, histories)):
        for retention in ("none", "~ 1"):
            warnings = " ".join(fit(data, survival="~ 1", retention=retention).warnings)
            assert ("show lost tags" in warnings) == (retention == "none")
    assert (
        "does not fit"
        in tagloss.fit_shedding(tagloss.examples.lake_trout(), rate="~ origin").warnings[0]
    )

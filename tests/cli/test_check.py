"""`tagloss check`: standard input, the analyses that a file supports, and --out."""

import shlex

import pandas as pd
import pytest
from support.workbooks import xlsx

from tagloss import read_recoveries

RECAPTURES = (
    "Date tagged;Date recovered;left;right;grams;site;freq\n"
    "01/02/2019;13/06/2019;1;1;1.200;=A1;40\n01/02/2019;13/09/2020;1;0;950,5;-x;7\n"
    "01/02/2020;13/06/2020;0;1;1.100;=A1;3\n01/02/2020;13/06/2021;1;1;800;-x;30\n"
    "01/02/2020;13/06/2019;1;1;800;=B2;1\n"
)
LOG = "id,date,tags\nA,01/02/2020,2\nA,01/03/2020,1\nB,01/02/2020,2\nB,05/04/2020,2\n"
RETURNS = "release_year,released,effort,1,2,3\n1,200,4,30,20,9\n2,0,5,,0,0\n3,300,6,,,40\n"
SIGNS = 'ch,freq\n"++,+-,0",9\n"0,++,++",8\n"++,0,++",7\n"++,0,0",20\n"++,++,-+",4\n'


def supported(document):
    return [own["command"] for own in document["analyses"] if own["supported"]]


@pytest.mark.parametrize("content", [RETURNS, xlsx({"A": [["days", "tags"], [5, 2]]})], ids=len)
def test_standard_input_is_read_like_a_file(run, write, content):
    piped, named = run("check", "-", stdin=content), run("check", path := write(content))
    expected = named.out.replace(f"{path}:", "standard input:").replace(str(path), "-")
    assert (piped.status, piped.out) == (0, expected)
    assert "only one table" in run("shedding", "-", "--releases", "-", stdin=content).err


@pytest.mark.parametrize(
    ("content", "commands", "counts"),
    [
        ("days,tags,tagger\n5,2,A\n9,1,B\n", ["shedding", "estimators"], (2, 4, 1)),
        ("days,tags\n0,1\n9,2\n", ["shedding"], (2, 4, 1)),
        ("days,tags,tags_before\n9,1,1\n", ["correct"], (1, 2, 0)),
        (LOG.replace("05/04", "25/04"), ["shedding", "estimators", "abundance"], (2, 4, 1)),
        (
            "release_date,recapture_date,tags_released,tags\n2000-01-01,2000-06-01,2,1\n",
            ["shedding", "estimators"],
            (1, 2, 1),
        ),
        (RETURNS, ["recovery"], (500, 599, 0)),
        (SIGNS, ["abundance"], (48, 80, 13)),
        (
            "release_date,recapture_date,tags_released,tags,count\n2000-01-01,2000-06-01,2,1,5\n"
            "2000-01-01,2001-06-01,1,1,5\n2000-01-01,,2,,40\n2000-01-01,,1,,50\n",
            ["shedding", "estimators", "correct", "recovery"],
            (100, 110, 5),
        ),
    ],
)
def test_counts_and_the_analyses_that_a_file_supports(run, write, content, commands, counts):
    document = run("check", write(content), "--json").json
    assert supported(document) == commands
    assert (
        tuple(document["data"]["counts"][k] for k in ("animals", "sightings", "tags_lost"))
        == counts
    )


def test_every_column_of_every_layout_is_accounted_for(run, write):
    def roles(content):
        return [c["role"] for c in run("check", write(content), "--json").json["data"]["columns"]]

    assert roles(RETURNS) == ["release_year", "released", "effort", *["period"] * 3]
    assert roles("occ1,occ2,sex,freq\n1,1,F,3\n") == ["occasion", "occasion", "covariate", "count"]


@pytest.mark.parametrize(
    ("content", "reading", "fit"),
    [
        (RECAPTURES, ["--skip-invalid"], ["shedding", "--rate", "~ grams", "--rate", "~ cohort"]),
        (RECAPTURES, ["--skip-invalid"], ["shedding", "--rate", "~ site"]),
        (LOG, ["--date-order", "dmy"], ["shedding", "--rate", "~ 1"]),
        (RETURNS, [], ["recovery", "--survival", "~ 1", "--recovery", "~ effort"]),
        (SIGNS, [], ["abundance", "--survival", "~ 1", "--survival-only"]),
    ],
)
def test_the_tidy_table_gives_the_same_result(run, write, tmp_path, content, reading, fit):
    path, folder = write(content), tmp_path / "new" / "folder"
    assert run("check", path, *reading, "--out", folder).status == 0
    original, again = (
        run(*fit, *own, "--ci", "wald", "--json").json["models"]
        for own in ([path, *reading], [folder / "tidy.csv"])
    )
    assert again == original


def test_effort_is_kept_for_a_year_with_no_release(write):
    frame = read_recoveries(write(RETURNS)).to_frame()
    assert dict(zip(frame.release_year, frame.effort, strict=True)) == {1: "4", 2: "5", 3: "6"}


def test_problem_rows_are_written_with_their_cells_as_text(run, write, tmp_path):
    assert run("check", write(RECAPTURES), "--out", tmp_path).status == 2
    (problem,) = pd.read_csv(tmp_path / "problems.csv").to_dict("records")
    assert (problem["row"], problem["site"]) == (6, "'=B2")
    assert "before the release" in problem["reason"]
    assert pd.read_csv(tmp_path / "tidy.csv").row.tolist() == [2, 3, 4, 5]


def test_with_no_usable_row_every_problem_is_still_listed(run, write, tmp_path):
    assert run("check", write("days,tags\n5,2\n"), "--out", tmp_path).status == 0
    result = run("check", write("days,tags\n" + "-1,2\n" * 80), "--out", tmp_path)
    assert (result.status, result.err.count("negative")) == (2, 80)
    assert len(pd.read_csv(tmp_path / "problems.csv")) == 80
    assert not (tmp_path / "tidy.csv").exists()


def test_out_overwrites_no_input_and_needs_a_folder(run, write, tmp_path):
    path = write(RETURNS, "tidy.csv")
    assert "would overwrite" in run("check", path, "--out", tmp_path).err
    assert "cannot be made a folder" in run("check", path, "--out", path).err
    assert path.read_text() == RETURNS


SEASONS = "id,date\n" + "".join(
    f"K{n},{2018 + year}-06-1{n}\n" for n in range(9) for year in range(4) if (n + year) % 3
)


@pytest.mark.parametrize(
    ("content", "reading", "commands"),
    [
        (SEASONS, [], ["abundance"]),
        ("first,second,count\n1,1,9\n1,0,30\n0,1,40\n", [], ["abundance --closed"]),
        ("months,two_tags,one_tag\n2,40,9\n6,30,20\n", [], ["shedding", "estimators"]),
        ("fish,shed day,days\nA,5,30\nB,,30\n", [], ["shedding"]),
        (
            "days,tags\n" + "9,0\n20,1\n30,2\n" * 5,
            ["--skip-invalid"],
            ["shedding --skip-invalid --permanent", "estimators --skip-invalid --permanent"],
        ),
        (
            "time out,tags,fate\n5,2,a\n9,1,a\n7,1,b c\n",
            ["--column", "days=time out", "--where", "fate!=b c"],
            [
                f'{name} --column "days=time out" --where "fate!=b c"'
                for name in ("shedding", "estimators")
            ],
        ),
    ],
    ids=["log", "two samples", "counts", "day of shedding", "no tags", "options"],
)
def test_it_ends_with_commands_that_run(run, write, monkeypatch, content, reading, commands):
    monkeypatch.chdir(write(content).parent)
    lines = run("check", "records.csv", *reading).out.split("Commands for this file\n")[1]
    lines = [line.strip().removeprefix("tagloss ") for line in lines.splitlines()]
    assert [line.replace(" records.csv", "") for line in lines] == commands
    assert run(*shlex.split(lines[0]), "--models", "basic").status == 0


def test_a_file_that_only_correct_reads(run, write):
    document = run("check", write("days\n5\n9\n"), "--json").json
    assert supported(document) == ["correct"]
    assert "no column for the tags left" in document["analyses"][0]["remark"]


def test_correct_does_not_take_a_table_of_counts_for_recoveries(run, write):
    path = write("months,two_tags,one_tag\n2,40,9\n6,30,20\n")
    assert "tagloss shedding fits" in run("correct", path, "--released", 500, "--rate", 0.1).err

"""Summaries and trials in the other forms that papers and programs give them."""

import pytest

from tagloss import InputError, read_histories, read_recaptures

TRIAL = {"given": {"tags_released": 1}, "permanent": True}
M_ARRAY = [[22, 11, 2, 9], [60, 0, 24, 36]]


def counts(records):
    steps = records._rows
    return list(zip(steps.end, steps.after.sum(axis=1), steps.count, strict=True))


def test_times_across_the_top(write):
    text = "Tags left,<30 days,30-90 days,Total\nTwo,50,40,90\nOne,3,6,9\n"
    assert counts(read_recaptures(write(text))) == [
        (15, 2, 50),
        (15, 1, 3),
        (60, 2, 40),
        (60, 1, 6),
    ]


def test_an_open_class_has_no_time(write):
    with pytest.raises(InputError, match=r"row 3: .*no upper end"):
        read_recaptures(write("days,two_tags,one_tag\n0-30,41,3\n>30,16,9\n"))


def test_those_examined_and_those_with_a_tag(write):
    text = "Days post tagging,No. examined,No. with tag,% retention\n30,80,71,88.8\n"
    records = read_recaptures(write(text), given={"tags_released": 1})
    assert counts(records) == [(30, 1, 71), (30, 0, 9)]


@pytest.mark.parametrize("layout", [None, "time-to-loss"])
def test_an_animal_that_died_counts_until_then(layout, write):
    rows = [f"{day},shed" for day in range(1, 16)] + ["120,retained"] * 20 + ["50,died"]
    records = read_recaptures(write("\n".join(["days,Fate", *rows])), layout=layout, **TRIAL)
    assert (counts(records)[-1], records._rows.exact.sum()) == ((50, 1, 1), 15)


@pytest.mark.parametrize(
    "text",
    [
        "11 2 9\n0 24 36\n",
        "11,2,9\n24,36\n",
        "i,R(i),j=2,3\n1,22,11,2\n2,60,,24\n",
        "occasion,released,2.0,3.0\n1,22,11,2\n2,60,,24\n",
    ],
)
def test_m_arrays(text, write):
    frame = read_histories(write(text), layout="m-array").to_frame()
    assert frame.iloc[:, 1:].to_numpy().tolist() == M_ARRAY


@pytest.mark.parametrize(
    "header",
    [
        "day,n,m,R",
        "day,C,R,M",
        "t,caught,recaps,put back",
        "day,Total catch,Number of recaptures,released_marked",
    ],
)
def test_totals_by_sample(header, write):
    text = f"{header}\n1,10,0,10\n2,27,3,25\n3,17,4,17\n4,20,8,20\n"
    frame = read_histories(write(text)).to_frame()
    assert frame.recaptured.tolist() == [0, 3, 4, 8]
    assert frame.released_marked.tolist() == [10, 25, 17, 20]


def test_a_header_among_the_comments(write):
    text = (
        "# Exported today\n# Session ID Occasion Detector\nS 1 1 A9\nS 2 1 A3\nS 1 2 A9\nS 2 3 B1\n"
    )
    assert read_histories(write(text)).to_frame().history.tolist() == ["1 1 0", "1 0 1"]


def test_covariates_by_year_for_unnamed_occasions(write):
    effort = write("Year,effort\n2015,10\n2016,30\n2017,22\n", "effort.csv")
    records = read_histories(write("history\n110\n011\n101\n"), by_occasion=effort)
    assert any("occasions in order" in note for note in records.notes)


def test_a_date_of_release_makes_a_log_something_else(write):
    log = write("id,date\nA,2018-06-01\nA,2019-06-01\nB,2019-06-01\n")
    with pytest.raises(InputError, match="not a log of sightings"):
        read_histories(log, given={"release_date": "2018-01-01"})

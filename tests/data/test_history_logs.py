"""Logs cut into histories: seasons, periods, sites, deaths and covariates that change."""

import pandas as pd
import pytest

from tagloss import InputError, read_histories
from tagloss.data.histories.symbols import FIRST, UNREAD


def log(text, columns="id date"):
    """Rows are parted by semicolons, and cells by spaces. An underscore is a blank."""
    rows = [["" if cell == "_" else cell for cell in row.split()] for row in text.split(";")]
    return pd.DataFrame(rows, columns=columns.split(), index=range(2, len(rows) + 2))


def texts(data, **options):
    histories = read_histories(data, **options).to_frame().history.tolist()
    frame = read_histories(data, **options).to_frame()
    assert read_histories(frame).to_frame().history.tolist() == histories
    return histories


WINTERS = log("a 2010-12-20; a 2011-01-10; a 2012-01-05; b 2011-12-22; b 2012-12-28; c 2013-01-03")


@pytest.mark.parametrize(
    "options", [{}, {"occasions": "year"}, {"occasions": "season"}, {"year_start": "September"}]
)
def test_a_winter_is_one_occasion(options):
    assert texts(WINTERS, **options) == ["1 1 0", "0 1 1", "0 0 1"]
    assert read_histories(WINTERS, **options)._intervals == (1, 1)


def test_years_start_in_january_on_request():
    assert texts(WINTERS, year_start=1) == ["1 1 1 0", "0 1 1 0", "0 0 0 1"]
    assert "span New Year" in " ".join(read_histories(WINTERS).notes)


def test_two_seasons_a_year():
    frame = log(
        "a 2010-04-01; b 2010-04-03; a 2010-10-01; b 2010-10-03; a 2011-04-02; b 2012-04-02"
    )
    with pytest.raises(InputError, match=r"--occasions year \(3\), --occasions season \(4\)"):
        read_histories(frame)
    records = read_histories(frame, occasions="season")
    assert records._intervals == pytest.approx((0.5, 0.5, 1), abs=0.005)


def test_sampling_all_year_is_warned_of():
    dates = pd.date_range("2010-01-01", "2012-12-31", freq="5D").astype(str)
    frame = pd.DataFrame({"id": [f"x{n % 100}" for n in range(len(dates))], "date": dates})
    records = read_histories(frame, occasions="year")
    assert records._occasion_labels == ("2010", "2011", "2012")
    assert [warning.code for warning in records.warnings] == ["long_occasions"]


@pytest.mark.parametrize(
    ("header", "times"),
    [("year", "2001 2002 2004"), ("occasion", "1 2 4"), ("trip", "T9 T10 T12")],
)
def test_a_year_alone_or_numbered_occasions(header, times):
    frame = log("a {2}; a {0}; b {1}; b {2}".format(*times.split()), f"id {header}")
    assert texts(frame) == ["1 0 1", "0 1 1"]
    assert read_histories(frame)._intervals == (1, 2)


def test_a_year_alone_has_no_months():
    with pytest.raises(InputError, match="give only the year"):
        read_histories(log("a 2001; a 2002", "id year"), occasions="month")


def test_a_row_for_every_animal_and_occasion_is_no_log():
    rows = [(f"x{n}", 2000 + year, 1 * (n % 3 != year)) for n in range(12) for year in range(3)]
    frame = pd.DataFrame(rows, columns=["id", "year", "seen"])
    with pytest.raises(InputError, match="--where seen=1"):
        read_histories(frame)
    assert texts(frame, where="seen=1")[:3] == ["0 1 1", "1 0 1", "1 1 0"]


ROBUST = log(
    "a 2010-06-01 1 1; a 2010-06-02 1 2; b 2010-06-03 1 3; a 2011-06-05 2 1; b 2011-06-06 2 2;"
    "b 2013-06-01 4 1; c 2013-06-02 4 2",
    "id date session occasion",
)


@pytest.mark.parametrize(
    "options",
    [
        {"periods": "year"},
        {"periods": "season", "occasions": "day"},
        {"periods": "3,2,2"},
        {"periods": "session", "occasions": "occasion"},
        {"periods": "session", "ignore": "date"},
    ],
)
def test_periods_and_samples(options):
    records = read_histories(ROBUST, **options)
    assert (records._periods, records._intervals) == ((3, 2, 2), (0, 0, 1, 0, 2, 0))
    assert records.to_frame().history.tolist()[:2] == ["1 1 0 1 0 0 0", "0 0 1 0 1 1 0"]


def test_periods_that_do_not_fit_a_log():
    with pytest.raises(InputError, match=r"adds up to 6 samples, but .* has 7 occasions"):
        read_histories(ROBUST, periods="3,3")
    with pytest.raises(InputError, match="--periods session --occasions occasion"):
        read_histories(ROBUST, ignore="date")
    with pytest.raises(InputError, match="overlap in their dates"):
        read_histories(ROBUST, occasions="occasion")


MOVES = (
    "a 2001-06-01 North; a 2002-06-01 south; b 2001-06-01 South; b 2003-06-01 {};c 2002-06-01 South"
)


def test_a_site_that_changes_is_a_state():
    frame = log(MOVES.format("South"), "id date site")
    assert texts(frame) == ["North:1 South:1 0", "South:1 0 South:1", "0 South:1 0"]
    assert texts(frame.assign(tags=[2, 1, 2, 2, 2]))[0] == "North:2 South:1 0"
    assert read_histories(frame, ignore="site")._site_names == ()
    with pytest.raises(InputError, match="row 5: site is blank: an unknown site"):
        read_histories(log(MOVES.format("_"), "id date site"))


def test_a_site_that_no_animal_leaves_is_a_covariate():
    frame = log("a 2001-06-01 N; a 2002-06-01 N; b 2001-06-01 S; b 2002-06-01 S", "id date site")
    assert list(read_histories(frame)._rows.covariates) == ["site"]
    assert read_histories(frame, column="site=site")._site_names == ("N", "S")


FATES = (
    "a 2001-06-01 {0}; a 2002-02-01 {1}; b 2001-06-01 {0}; b 2002-06-01 {0}; b 2003-01-01 {1};"
    "c 2002-06-01 {0}"
)


@pytest.mark.parametrize(
    ("header", "words"),
    [("status", "alive dead"), ("Fate", "A D"), ("alive", "yes no"), ("notes", "_ road-kill")],
)
def test_dead_finds_are_never_live_captures(header, words):
    frame = log(FATES.format(*words.split()), f"id date {header}")
    with pytest.raises(InputError, match=f'row 3.*--column "dead={header}".*--ignore'):
        read_histories(frame)
    assert texts(frame, column={"dead": header}) == ["1/1 0/0", "1/0 1/1", "0/0 1/0"]
    where = f"{header}!={words.split()[1]}"
    assert texts(frame, where=where) == ["1 0", "1 1", "0 1"]


def test_deaths_in_a_log():
    frame = log(FATES.format("no", "yes"), "id date dead")
    rows = read_histories(frame.assign(tags=["2", "1", "2", "2", "", "2"]))._rows
    assert rows.died[rows.history].tolist() == [0, 1, -1]
    assert rows.dead_state[rows.history].tolist()[:2] == [FIRST, UNREAD]

    def with_row(row, **options):
        return read_histories(log(f"{FATES.format('no', 'yes')};{row}", "id date dead"), **options)

    with pytest.raises(InputError, match="row 8: id is 'a': a sighting after death"):
        with_row("a 2002-06-01 no")
    with pytest.raises(InputError, match="row 8: id is 'd': found dead, but never released"):
        with_row("d 2002-06-01 yes")
    assert len(with_row("d 2002-06-01 yes", skip_invalid=True)) == 3
    assert with_row("c 2002-06-01 yes").to_frame()["count"].tolist() == [1, 1, -1]
    late = with_row("c 2004-01-01 yes")
    assert late.to_frame().history.iloc[2] == "0/0 1/0"
    assert "never found: rows 8" in " ".join(late.notes)


def test_a_code_that_ends_every_history_is_warned_of():
    rows = [(f"x{n}", f"{2001 + year}-06-01", "7") for n in range(30) for year in range(3)]
    for n in range(20):
        rows += [(f"y{n}", "2001-06-01", "7"), (f"y{n}", "2002-06-01", "9")]
    (warning,) = read_histories(pd.DataFrame(rows, columns=["id", "date", "code"])).warnings
    assert warning.code == "never_seen_again"
    assert '--where "code!=9"' in warning


CHANGES = log(
    "a 2001-06-01 10 young 0 F; a 2002-06-01 40 adult 1 _; b 2001-06-01 10.0 adult 3 _;"
    "b 2003-06-01 20 adult 5 M; c 2002-06-01 _ young 0 f",
    "id date effort stage age sex",
)


def test_no_covariate_is_frozen_at_first_capture():
    records = read_histories(CHANGES)
    assert records._by_occasion["effort"].cells.tolist() == ["10", "40", "20"]
    assert list(records._rows.covariates) == ["first_stage", "first_age", "sex"]
    assert records._rows.covariates["sex"].cells.tolist() == ["F", "M", "f"]
    assert "'young' in row 2 and 'adult' in row 3" in records._varying["stage"]
    assert '--age "age"' in records._varying["age"]


def test_young_and_age_are_those_at_first_capture():
    records = read_histories(CHANGES, young="stage=Young", age="age")
    assert records._rows.young.tolist() == [True, False, True]
    assert records._rows.age.tolist() == [0, 3, 0]
    assert list(records._varying) == ["stage"]
    again = read_histories(records.to_frame(), young="young=yes", age="age")
    assert again.to_frame().equals(records.to_frame())
    for options, message in [
        ({"young": "stage=pup"}, "Choose from young, adult"),
        ({"young": "stag=young"}, "Did you mean 'stage'"),
        ({"young": "sex=F"}, "row 4: sex is blank"),
        ({"age": "stage"}, "--young"),
    ]:
        with pytest.raises(InputError, match=message):
            read_histories(CHANGES, **options)


@pytest.mark.parametrize(
    "key", [{"time": [3, 1, 2]}, {"year": [2003, 2001, 2002]}, {"time": [2003, 2001, 2002]}]
)
def test_covariates_by_occasion(key):
    given = pd.DataFrame(key | {"rain": [7, 5, 6]})
    assert read_histories(CHANGES, by_occasion=given)._by_occasion["rain"].labels == list("567")


def test_covariates_by_period_or_sample():
    def rain(**columns):
        records = read_histories(ROBUST, periods="year", by_occasion=pd.DataFrame(columns))
        return records._by_occasion["rain"].cells.tolist()

    by_period = [5, 5, 5, 6, 6, 7, 7]
    assert rain(time=[1, 2, 3], rain=[5, 6, 7]) == by_period
    assert rain(year=[2010, 2011, 2013], rain=[5, 6, 7]) == by_period
    samples = {"time": [1, 1, 1, 2, 2, 3, 3], "sample": [1, 2, 3, 1, 2, 1, 2]}
    assert rain(**samples, rain=range(7)) == list(range(7))


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"time": [1, 3], "rain": [5, 7]}, r"no row for occasion 2 \(2002\)"),
        ({"time": [1, 2, 2], "rain": [5, 6, 7]}, "rows 1 and 2 .* are of one occasion"),
        ({"time": [0, 1, 2], "rain": [5, 6, 7]}, "from 1"),
        ({"rain": [5, 6, 7]}, "no column named time"),
        ({"time": [1, 2, 3], "sex": [5, 6, 7]}, '--ignore "sex"'),
    ],
)
def test_bad_covariates_by_occasion(given, message):
    with pytest.raises(InputError, match=message):
        read_histories(CHANGES, by_occasion=pd.DataFrame(given))


def test_a_place_is_no_death():
    frame = log("a 2001-06-01; a 2002-06-01; b 2002-06-01").assign(river="Dead River")
    assert texts(frame) == ["1 1", "0 1"]


def test_a_tag_added_beside_a_permanent_mark_is_passed_over():
    frame = log("a 2001-06-01 A1 _; a 2002-06-01 A1 B7; a 2003-06-01 _ B7", "id date left right")
    assert read_histories(frame, permanent=True).to_frame().history.tolist() == ["10 10 BB"]


def test_a_carcass_found_on_a_survey_day_died_before_it():
    rows = [("z", "2002-06-01", "no"), ("z", "2003-06-01", "no")]
    for n in range(10):
        rows += [(f"x{n}", "2001-06-01", "no"), (f"x{n}", "2002-06-01", "yes")]
    records = read_histories(pd.DataFrame(rows, columns=["id", "date", "dead"]))
    assert records.to_frame().history.iloc[-1] == "1/1 0/0 0/0"
    assert [warning.code for warning in records.warnings] == ["deaths_on_survey_days"]


def test_occasions_named_in_words():
    ordinals = log("a third; a first; b second; b third", "id sample")
    assert texts(ordinals) == ["1 0 1", "0 1 1"]
    names = log("a late; a wet; b dry; b late", "id sample")
    with pytest.raises(InputError, match="List them in order"):
        read_histories(names)
    assert texts(names, occasions="wet,dry,late") == ["1 0 1", "0 1 1"]

"""Logs of sightings: steps, replacement tags, what is forgiven, and what is refused."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import one, shared
from support.sightings import counted, simulate_log
from support.simulation import simulate

from tagloss import InputError, fit_shedding, read_recaptures


def steps(records):
    """Each step as (start, end, tags before, tags after), with tags as a word such as '10'."""
    rows = records._rows
    before, after = (["".join(map(str, 1 * s)) for s in tags] for tags in (rows.before, rows.after))
    return list(zip(rows.start.tolist(), rows.end.tolist(), before, after, strict=True))


def numbered(*sightings, **options):
    """One animal, from (day, left, right)."""
    frame = pd.DataFrame(sightings, columns=["days", "left", "right"]).assign(id="A")
    return read_recaptures(frame, **options)


def test_dates_in_any_order_and_ids_in_any_case(write):
    path = write(
        "ID,Date,tags\nb,2020-03-01,1\nA,2020-01-11,2\nB,2020-02-01,2\na,2020-01-01,2\n"
        "A,2020-01-31,1\nC,2020-01-01,2\n"
    )
    records = read_recaptures(path)
    assert sorted(steps(records)) == [
        (0, 10, "11", "11"),
        (0, 29, "11", "10"),
        (10, 30, "11", "10"),
    ]
    assert len(records) == 6


def test_an_id_with_a_time_is_a_log_only_if_it_starts_at_zero(write):
    log = read_recaptures(write("id,days,tags\nA,0,2\nA,30,2\nA,60,1\n"))
    assert steps(log) == [(0, 30, "11", "11"), (30, 60, "11", "10")]
    table = read_recaptures(write("id,days,tags\nA,30,2\nA,60,1\nB,0,2\n"))
    assert [start for start, *_ in steps(table)] == [0, 0, 0]


def test_a_log_gives_the_fit_of_its_steps():
    frame = simulate(1, 300, sightings=3, marked=1, covariates={"id": np.arange(300)})
    tagging = pd.DataFrame(
        {"id": np.arange(300), "years": 0.0, "left": 1, "right": 1, "permanent": 1}
    )
    log = pd.concat([tagging, frame.drop(columns=["start", "tags_before"])], ignore_index=True)
    options = {"rate": "~ tag", "initial": "~ 1", "curve": "weibull", "ci": "wald"}
    assert fit_shedding(log, **options).loglik == pytest.approx(
        fit_shedding(frame, **options).loglik
    )


def test_a_blank_that_is_read_again_was_there_all_along():
    records = numbered((0, "G10", "G11"), (5, "", ""), (7, "", "G11"), (9, "g10", ""))
    assert steps(records) == [(0, 5, "11", "11"), (5, 7, "11", "11"), (7, 9, "11", "10")]
    assert (records._log.counts["gaps"], records._log.counts["blanks_read_later"]) == (2, 3)
    assert "too high" in records.warnings[0]


def test_partly_read_numbers_and_rows_of_one_day():
    records = numbered((0, "G10", "G##"), (5, "G##", ""), (5, "", "G11"), (9, "G1#", ""))
    assert steps(records) == [(0, 5, "11", "11"), (5, 9, "11", "10")]
    counts = records._log.counts
    assert (counts["partly_read"], counts["merged_rows"], counts["replacements"]) == (3, 1, 0)


def test_a_new_number_is_a_loss_and_a_tag_of_its_own_age():
    records = numbered((0, "G10", "G11"), (5, "G10", "G20"), (9, "G10", "G20"))
    assert steps(records) == [(0, 5, "11", "10"), (5, 9, "11", "11")]
    assert records._rows.ages[1].tolist() == [[5, 9], [5, 4]]


def test_a_tag_cut_off_and_replaced_is_not_a_loss():
    records = numbered((0, "G10", "G11"), (5, "G10", "G11"), (5, "G10", "G20"), (9, "G10", "G20"))
    assert steps(records) == [(0, 5, "11", "11"), (5, 9, "11", "11")]


def test_a_partly_read_number_after_a_blank_belongs_to_the_next_tag():
    seen = [(0, "G10", "G11"), (3, "G10", ""), (5, "G10", "G##"), (9, "G10", "G20")]
    assert steps(numbered(*seen)) == [(0, 3, "11", "10"), (3, 5, "10", "10"), (5, 9, "11", "11")]


def test_swapped_sides_twin_numbers_and_lost_zeros_are_not_losses():
    swapped = numbered((0, "G10", "G11"), (5, "G11", "G10"), (7, "G30", "G10"), (9, "G30", ""))
    assert steps(swapped) == [(0, 5, "11", "11"), (5, 7, "11", "10"), (7, 9, "11", "01")]
    assert steps(numbered((0, "G10", "G10"), (5, "", "G10"))) == [(0, 5, "11", "01")]
    assert steps(numbered((0, "0107", "0108"), (5, "107", "108.0"))) == [(0, 5, "11", "11")]


def test_counts_rise_only_where_the_log_says_that_a_tag_was_added(write):
    silent = read_recaptures(write("id,days,tags\nA,0,2\nA,5,1\nA,9,2\n"))
    assert steps(silent) == [(0, 5, "11", "11"), (5, 9, "11", "11")]
    assert "tags_released" in silent.warnings[0]
    path = write("id,days,tags,tags_released\nA,0,2,\nA,5,1,2\nA,9,1,\nA,12,1,\n")
    told = read_recaptures(path, permanent=True)
    assert steps(told) == [(0, 5, "11", "10"), (5, 9, "11", "10"), (9, 12, "10", "10")]
    assert fit_shedding(told, initial="~ 1").converged
    with pytest.raises(InputError, match="row 5: an old and a new tag"):
        fit_shedding(told, curve="weibull")


def test_replacement_tags_give_back_an_ageing_curve():
    def life(random):
        return 300 * random.weibull(2.5) * (random.random() < 0.9)

    log = simulate_log(1, 1200, life=life, detection=0.3, replace=True)
    found = fit_shedding(log, curve="weibull", initial="~ 1", per="day").estimates
    truth = np.array([1 / 300, 0.9, 2.5])
    assert (abs(found.estimate - truth) < 3 * found.se).all()
    assert (found.se < 0.03 * truth).all()


def test_covariates_and_marks_carry_on_from_earlier_rows(write):
    path = write(
        "id,days,tags,sex,length,permanent\nA,0,2,,40,no\nA,5,2,F,,yes\nA,9,1,,50,\nA,12,0,,60,\n"
    )
    rows = read_recaptures(path)._rows
    assert rows.covariates["sex"].cells.tolist() == ["F"] * 3
    assert rows.covariates["length"].cells.tolist() == ["40", "40", "50"]
    assert rows.permanent.tolist() == [False, True, True]


@pytest.mark.parametrize(
    ("rows", "bad", "words"),
    [
        ("B,2020-01-01,G20,G21\nB,2020-02-01,,\n", [5], "looks untagged"),
        (
            "B,2020-01-01,G20,G21\nB,2020-02-01,G30,G31\nB,2020-03-01,G30,\n",
            [5, 6],
            "no number is one of this animal",
        ),
        ("B,2020-01-01,,\n", [4], "first row is its tagging"),
        ("B,2020-13-01,G20,G21\nB,2020-02-01,G20,\n", [4, 5], "tagging is a bad row"),
        ("B,2020-01-01,G20,G21\nB,2020-02-01,G26,\nB,2020-03-01,G20,\n", [5], "before and after"),
        ("B,2020-01-01,G20,G21\nB,2020-02-01,G20,G20\n", [5], "on the other"),
        ("A?,2020-03-01,G##,\n", [4], "not one animal"),
        ("B,2020-01-01,G20,G21\nA or B,2020-03-01,G##,\n", [5], "with . between them"),
        (",2020-01-01,G20,G21\n", [4], "id is blank"),
        ("A|Z,2020-01-09,G##,G##\n", [4], "no usable row of its own"),
        ("A|A,2020-01-09,,G##\n", [4], "could have had those tags"),
    ],
)
def test_bad_rows_are_named_and_can_be_skipped(write, rows, bad, words):
    path = write("id,date,left,right\nA,2020-01-01,G10,G11\nA,2020-02-01,G10,\n" + rows)
    with pytest.raises(InputError, match=words) as caught:
        read_recaptures(path)
    assert [problem.row for problem in caught.value.problems] == bad
    records = read_recaptures(path, skip_invalid=True)
    assert len(records) == 2 + rows.count("\n") - len(bad)
    assert steps(records)[0] == (0, 31, "11", "10")


def test_an_animal_with_no_row_at_time_zero(write):
    with pytest.raises(InputError, match="row 4: id is 'B' and days is '7': the animal has no row"):
        read_recaptures(write("id,days,tags\nA,0,2\nA,5,1\nB,7,2\n"))


@given(
    st.lists(st.tuples(st.sampled_from("AB"), st.integers(0, 5), st.integers(0, 2)), max_size=12)
)
def test_an_animal_never_regains_a_tag_and_every_loss_counts_once(rows):
    frame = pd.DataFrame(
        [("A", 0, 2), ("B", 0, 2), ("A", 9, 0), *rows], columns=["id", "days", "tags"]
    )
    found = read_recaptures(frame, permanent=True)._rows
    last = frame.groupby(["id", "days"]).tags.max().groupby("id").last()
    assert not (found.after & ~found.before).any()
    assert found.lost.sum() == (2 - last).sum()


def test_the_understood_rows_read_back():
    records = read_recaptures(
        simulate_log(2, 30, replace=True).drop(columns="permanent"), permanent=True
    )
    again = read_recaptures(records.to_frame())
    assert steps(again) == steps(records)
    assert again._rows.permanent.all()


def test_the_bootstrap_resamples_whole_animals():
    """Some animals shed again and again, which resampling their sightings would not notice."""
    logs = [
        simulate_log(
            mean,
            20,
            life=lambda random, mean=mean: random.exponential(mean),
            replace=True,
            marked=True,
        )
        for mean in (40, 4000)
    ]
    log = pd.concat([own.assign(id=own.id + kind) for own, kind in zip(logs, "ab", strict=True)])
    wald, drawn = (
        one(fit_shedding(log.reset_index(drop=True), rate="~ 1", ci=ci).estimates, "rate")
        for ci in ("wald", "bootstrap")
    )
    assert drawn.upper - drawn.lower > 2.5 * (wald.upper - wald.lower)


def test_numbers_and_counts_give_one_rate():
    log = simulate_log(3, 60, detection=0.5)
    rates = [fit_shedding(own, rate="~ 1").estimates.estimate[0] for own in (log, counted(log))]
    assert rates[0] == pytest.approx(rates[1], rel=1e-6)


def test_the_leatherback_log_runs_as_it_is(run):
    path = shared("leatherback/sightings.csv")
    raw = pd.read_csv(path, keep_default_na=False)
    counts = run("check", path, "--permanent", "--json").json["data"]["counts"]
    assert counts["animals"] == raw.ID.nunique()
    assert counts["merged_rows"] == raw.duplicated(["ID", "Date"]).sum()
    assert counts["partly_read"] == sum(raw[side].str.contains("#").sum() for side in "LR")
    last = (raw[["L", "R"]] != "").groupby([raw.ID, raw.Date]).any().groupby("ID").last()
    assert counts["tags_lost"] == (~last).sum().sum()
    result = run("shedding", path, "--permanent", "--rate", "~ 1", "--json")
    assert result.json["models"][0]["estimates"][0]["estimate"] == pytest.approx(0.16, abs=0.01)


@pytest.mark.parametrize("spelling", ["G 901", "g-901", "G901.", "G0901", "G9?1", "G90*"])
def test_another_spelling_of_a_number_is_not_a_loss(spelling):
    assert steps(numbered((0, "G901", "G902"), (5, spelling, "G902"))) == [(0, 5, "11", "11")]


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        (
            "B2,2020-06-01,G401,\n",
            "On more than one animal: 1 tag number, such as 'G401' (rows 2, 3)",
        ),
        ("12,2020-06-01,G###,\n", "'012' and '12' were read as two animals"),
        ("012,1920-06-01,G401,G402\n", "comes 100 years after"),
    ],
)
def test_what_is_probably_a_typing_slip_is_pointed_out(write, rows, words):
    (said,) = read_recaptures(
        write("id,date,left,right\n012,2020-01-01,G401,G402\n" + rows)
    ).warnings
    assert words in said


def test_a_tag_that_outlasts_many_partners_is_no_placeholder():
    records = numbered(*((day, "G401", f"G50{day}") for day in range(5)))
    assert records.warnings == ()
    assert "4 new tags (rows 1, 2, 3, 4)" in records.notes[-1]

"""Tables with a row for each tag give what the same animals give with a row each."""

import pandas as pd
import pytest

from tagloss import InputError, read_histories, read_recaptures, read_recoveries

# Each animal's days at liberty, and whether its left and right tags were there.
ANIMALS = {"A": (100, 1, 1), "B": (200, 1, 0), "C": (300, 0, 1), "D": (400, 1, 1)}
TAGGED = pd.Timestamp("2020-01-01")
TAGS = pd.DataFrame(
    [
        (animal, f"T{animal}{side}", "LR"[side], days, kept[side])
        for animal, (days, *kept) in ANIMALS.items()
        for side in range(2)
    ],
    columns=["id", "tag", "side", "days", "retained"],
).assign(release_date=TAGGED, back=lambda tags: TAGGED + pd.to_timedelta(tags.days, unit="D"))
KEPT = TAGS[TAGS.retained == 1]


def sides(records):
    steps = records._rows
    assert steps.before.all()
    return [(days, *kept) for days, kept in zip(steps.end, steps.after.tolist(), strict=True)]


@pytest.mark.parametrize(
    "frame",
    [
        TAGS[["id", "side", "days", "retained"]],
        TAGS[["id", "tag", "days", "retained"]].sort_values("tag", key=lambda tag: tag.str[-1]),
        TAGS[["id", "side", "days"]].assign(lost=TAGS.retained.map({0: "yes", 1: ""})),
        TAGS[["id", "tag", "days"]].assign(Status=TAGS.retained.map({0: "lost", 1: "present"})),
        TAGS[["id", "tag", "release_date"]].assign(recapture_date=TAGS.back[KEPT.index]),
    ],
)
def test_a_row_for_every_tag_put_on(frame):
    assert sides(read_recaptures(frame)) == list(ANIMALS.values())


@pytest.mark.parametrize("columns", [["id", "tag", "side"], ["id", "tag"]])
def test_a_log_with_a_row_for_each_tag_read(columns):
    log = pd.concat([TAGS[columns].assign(date=TAGGED), KEPT[columns].assign(date=KEPT.back)])
    assert sides(read_recaptures(log)) == list(ANIMALS.values())
    assert len(read_histories(log, occasions="year")) == 4


def test_recovered_tags_find_their_animal_in_the_releases():
    releases = TAGS[["id", "tag", "release_date"]]
    recoveries = KEPT[["tag"]].assign(recapture_date=KEPT.back)
    assert sides(read_recaptures(recoveries, releases=releases)) == list(ANIMALS.values())


def test_returns_count_animals_and_not_tags():
    frame = TAGS[["id", "tag", "release_date"]].assign(recapture_date=TAGS.back[KEPT.index])
    unseen = pd.DataFrame({"id": [*range(20)] * 2, "tag": range(100, 140), "release_date": TAGGED})
    fates = read_recoveries(pd.concat([frame, unseen], ignore_index=True))._returns.fates
    assert (fates.count.sum(), fates.recovered.sum()) == (24, 4)


def test_an_animal_with_one_row_had_one_tag():
    frame = TAGS[["id", "side", "days", "retained"]].drop(index=6)
    assert read_recaptures(frame).to_frame().tags_before.tolist() == ["2", "2", "2", "right"]


def test_repeated_checks_follow_on():
    first = TAGS[["id", "side", "days", "retained"]]
    later = first[first.retained == 1].assign(days=500)
    steps = read_recaptures(pd.concat([first, later], ignore_index=True))._rows
    assert (steps.lost.sum(), steps.start.tolist()[4:]) == (2, [100, 200, 300, 400])


def test_ids_that_start_again_in_each_tank_are_not_paired():
    frame = TAGS[["id", "tag", "days", "retained"]].assign(tank=[1, 2] * 4)
    records = read_recaptures(frame, given={"tags_released": 1}, permanent=True)
    assert len(records) == 8
    assert "rows_may_be_tags" in [warning.code for warning in records.warnings]


def test_the_layout_and_the_columns_can_be_named():
    frame = TAGS[["id", "days", "retained"]].rename(columns={"retained": "On"})
    records = read_recaptures(frame, layout="per-tag", column={"retained": "On"})
    assert sides(records) == list(ANIMALS.values())


def test_a_third_tag_is_a_bad_row():
    frame = TAGS[["id", "tag", "days", "retained"]].copy()
    frame.loc[8] = ["A", "PIT9", 100, 1]
    with pytest.raises(InputError, match=r"(?s)row 8: .*more than two tags.*--where"):
        read_recaptures(frame)


def test_a_date_written_once_for_each_animal_is_not_a_loss():
    frame = TAGS[["id", "tag", "release_date"]].assign(recapture_date=TAGS.back[::2])
    with pytest.raises(InputError, match="nothing shows which tags came back"):
        read_recaptures(frame)


def test_a_column_of_states_is_never_passed_over():
    frame = TAGS[["id", "tag", "days", "retained"]].rename(columns={"retained": "On"})
    with pytest.raises(InputError, match='--column "retained=On"'):
        read_recaptures(frame)
    with pytest.raises(InputError, match="nothing shows which tags came back"):
        read_recaptures(frame, ignore="On")

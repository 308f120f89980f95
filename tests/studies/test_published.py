"""The three shipped studies against their papers' tables, at the papers' own sizes."""

import pytest

import tagloss
from tagloss.studies.keys.spec_file import load_spec
from tagloss.studies.specification import read_study


@pytest.mark.parametrize(
    ("name", "scenarios", "estimators", "replicates"),
    [
        ("venerus-2013", 20, 4 + 4 * 7 + 3, 500),
        ("waterhouse-hoenig-2012", 11, 3, 10_000),
        ("malcolm-white-2020", 2 * 3 * 2 * 27, 3, 100),
    ],
)
def test_sizes(name, scenarios, estimators, replicates):
    study = read_study(name, None, None, None)
    assert (len(study.scenarios), len(study.estimators)) == (scenarios, estimators)
    assert study.replicates == replicates


def test_waterhouse_and_hoenig_tables_4_to_6():
    """Model 0prime needs the truth by half-year, which under model 0 is given only at 0.5."""
    only = {"fouled_reporting": [0.25, 0.5, 0.75]}
    measures = tagloss.run_study("waterhouse-hoenig-2012", only=only, jobs=1).performance
    measures = measures.query("parameter == 'survival'")
    measures = measures.query("truth_ != '0' or estimator != '0prime' or fouled_reporting == 0.5")
    assert len(measures) == 38
    for measure in ("mean", "sd", "mean_se", "rmse"):
        assert (measures[measure] - measures[f"published_{measure}"]).abs().max(skipna=False) < 0.01


def test_venerus_table_3():
    """Only the estimators of exact times are held to the table, so the others are not run."""
    spec = load_spec("venerus-2013")[1]
    spec["estimators"] = [
        e for e in spec["estimators"] if isinstance(e, str) or "interval" not in e
    ]
    measures = tagloss.run_study(spec, jobs=1).performance
    exact = measures[measures.published_sd.notna()]
    assert len(exact) == 80
    assert (exact.median_relative_bias - exact.published_median_relative_bias).abs().max() < 0.07
    assert (exact.sd / exact.published_sd - 1).abs().max() < 0.25
    bias = measures.query("scenario == 'A1'").set_index("estimator").median_relative_bias
    assert bias["riv_full, none marked"] == bias["riv_nz"] < bias["riv_full, half marked"] < -0.1
    assert abs(bias["constant, half marked"]) < 0.03


def test_malcolm_white_table_1(run):
    point = ["occasions=10", "survival=0.9", "capture=0.9", "retention=0.2"]
    arguments = [part for word in point for part in ("--only", word)]
    rows = run("study", "malcolm-white-2020", *arguments, "--json").json["performance"]
    rows = [row for row in rows if row["parameter"] == "superpopulation"]
    gaps = [r["relative_bias"] - r["published"]["relative_bias"] for r in rows if "published" in r]
    assert gaps == pytest.approx([0] * 8, abs=0.08)
    corrected = [row["relative_bias"] for row in rows if row["estimator"] == "corrected"]
    assert corrected == pytest.approx([0] * 4, abs=0.08)
    assert "(2.13)" in run("study", "malcolm-white-2020", *arguments).out


def test_a_copy_is_an_ordinary_study_file(run, tmp_path):
    copy = tmp_path / "mine.toml"
    assert run("study", "venerus-2013", "--copy", copy).status == 0
    options = ["--only", "scenario=d20", "--replicates", 20, "--json"]
    shipped, mine = (
        run("study", word, *options).json["performance"] for word in ("venerus-2013", copy)
    )
    assert mine == shipped
    assert {row.get("interval") for row in mine} == {None, 10, 20, 30, 40, 50, 60, 100}
    assert "exists already" in run("study", "venerus-2013", "--copy", copy).err

"""R's data files. `stored/make.R` wrote them."""

import bz2
import gzip
import lzma
from pathlib import Path

import pytest

from tagloss import InputError, read_histories, read_recaptures
from tagloss.base import limits

STORED = Path(__file__).parent / "stored"
WORKSPACE = STORED / "workspace.rda"


def test_dates_factors_and_logicals_keep_their_meaning():
    records = read_recaptures(STORED / "recaptures.rds")
    frame = records.to_frame()
    assert frame.index.tolist() == [1, 2, 3]
    assert frame.days.tolist() == [30, 200, 360]  # midnight in Auckland is the day before in UTC
    assert frame.site.tolist() == ["Sør", "Nord", ""]
    assert frame.permanent.tolist() == [True, False, False]
    assert frame.batch.tolist() == ["1", "2", "3"]
    assert any("'remarks' is not a plain vector" in note for note in records.notes)


def test_an_object_is_chosen_by_name_and_no_code_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match=r"'recaptures', 'caught', 'study\$weekly'.*--sheet"):
        read_recaptures(WORKSPACE)
    with pytest.raises(InputError, match="Did you mean 'caught'"):
        read_recaptures(WORKSPACE, sheet="cought")
    assert read_recaptures(WORKSPACE, sheet="weekly").to_frame().days.tolist() == [7, 14]
    histories = read_histories(WORKSPACE, sheet="caught").to_frame().history
    assert histories.str.replace(" ", "").tolist() == ["101", "110", "011"]
    assert not list(tmp_path.iterdir())


def test_a_declared_length_is_checked_before_the_work():
    with pytest.raises(InputError, match="2,000,000,000 values"):
        read_recaptures(STORED / "huge.rds")


@pytest.mark.parametrize("module", [gzip, bz2, lzma])
def test_compressed_files_are_read_within_the_limit(write, monkeypatch, module):
    monkeypatch.setattr(limits, "MOST_UNPACKED_BYTES", 10_000)
    assert len(read_recaptures(write(module.compress(b"days,tags\n5,2\n")))) == 1
    with pytest.raises(InputError, match="unpacked, and the limit is 10,000"):
        read_recaptures(write(module.compress(b"X\n" + bytes(20_000))))


def test_a_file_that_was_cut_short(write):
    packed = (STORED / "recaptures.rds").read_bytes()
    with pytest.raises(InputError, match="damaged or cut short"):
        read_recaptures(write(packed[:-40]))
    for size in (20, 100, 300):
        with pytest.raises(InputError, match="R data file, but cannot be read"):
            read_recaptures(write(lzma.decompress(packed)[:size]))


@pytest.mark.parametrize(("name", "days"), [("parsed", [30, 60]), ("elapsed", [7, 14])])
def test_the_times_of_strptime_and_difftime(name, days):
    assert read_recaptures(STORED / "times.rda", sheet=name).to_frame().days.tolist() == days


def test_a_matrix_whose_margins_are_years():
    frame = read_histories(STORED / "margins.rda", sheet="returns", layout="m-array").to_frame()
    assert frame.to_numpy().tolist() == [[1981, 22, 11, 2, 9], [1982, 60, 0, 24, 36]]


def test_empty_rows_and_totals_are_passed_over():
    frame = read_histories(STORED / "margins.rda", sheet="totalled").to_frame()
    assert frame.caught.tolist() == [10, 27, 17]

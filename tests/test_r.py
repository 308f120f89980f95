"""The manual's page on R runs in R, and gives Python's numbers."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import tagloss
from tagloss.report.origin import Origin

PAGE = Path(__file__).resolve().parents[1] / "docs" / "r.md"
CHECKS = r"""
stopifnot(is.data.frame(estimates), is.data.frame(models), is.logical(estimates$boundary))
stopifnot(is.na(estimates$sex[estimates$parameter == "initial"]), "estimates" %in% names(fit))
for (name in c("estimates", "kept")) write.csv(get(name), paste0(name, ".csv"))
write.csv(population$answer, "population.csv")

odd <- data.frame(
  out = as.Date("2020-01-01"),
  back = as.POSIXct("2020-04-10 00:30", tz = "Pacific/Auckland"),
  tags = c(2L, 1L, NA, 2L, 1L),
  count = c(30, 8, 1, 20, 15),
  site = factor(c("Z\u00fc", "Z\u00fc", "A", "A", "A"), levels = c("Z\u00fc", "A"))
)
roles <- c(release_date = "out", recapture_date = "back")
refusal <- tryCatch(tagloss$fit_shedding(odd, column = roles), error = conditionMessage)
stopifnot(grepl("row 3: tags is blank", refusal), grepl("skip_invalid=TRUE", refusal))
read <- tagloss$read_recaptures(odd, column = roles, skip_invalid = TRUE)
stopifnot(floor(read$to_frame()$days) == 100, read$skipped[[1]]$row == 3)
by_site <- tagloss$fit_shedding(read, rate = ~ site, seed = 2)
stopifnot(grepl("A", by_site$coefficients$term[2]), "Z\u00fc" %in% by_site$estimates$site)
same <- tagloss$fit_shedding(read, rate = ~ I(site == "A"))
stopifnot(all.equal(tagloss$compare(list(same, by_site))$table$delta, c(0, 0), tolerance = 1e-6))
truth <- list(family = "recovery", released = c(90, 90), survival = 0.6, recovery = 0.1)
stopifnot(nrow(tagloss$simulate(truth)) == 2)
write.csv(records, "records.csv", row.names = FALSE)
"""


def r(script, folder):
    (folder / "script.R").write_text(script, encoding="utf-8")
    environment = {**os.environ, "RETICULATE_PYTHON": sys.executable, "LC_ALL": "C.UTF-8"}
    return subprocess.run(
        ["Rscript", "script.R"], cwd=folder, env=environment, capture_output=True, encoding="utf-8"
    )


@pytest.mark.skipif(not shutil.which("Rscript"), reason="R is not on the PATH")
def test_the_page_on_r(tmp_path):
    if r("library(reticulate)", tmp_path).returncode:
        pytest.skip("R lacks the package reticulate (in Debian, r-cran-reticulate)")
    blocks = re.findall(r"```r\n(.*?)```", PAGE.read_text(encoding="utf-8"), re.DOTALL)
    keywords = {"rate": ["~ 1", "~ sex"], "initial": ["~ 1"], "skip_invalid": True}
    shown = Origin("shedding", "fit_shedding", "records.csv", keywords, ()).in_r()
    script = [block for block in blocks if "virtualenv" not in block]
    done = r("".join([*script, CHECKS, f'write.csv({shown}$estimates, "shown.csv")']), tmp_path)
    assert done.returncode == 0, done.stderr

    data = tagloss.examples.simulated
    fit = tagloss.fit_shedding(data("recaptures"), rate=["~ 1", "~ sex"], initial="~ 1")
    expected = {
        "estimates": fit.estimates,
        "shown": fit.estimates,
        "kept": fit.predict(pd.DataFrame({"sex": ["F", "M"]}), times=[1, 2]),
        "population": tagloss.fit_abundance(
            data("histories"), survival="~ 1", capture="~ 1"
        ).answer,
    }
    for name, table in expected.items():
        numbers = ["estimate", "lower", "upper"]
        from_r = pd.read_csv(tmp_path / f"{name}.csv")[numbers].to_numpy()
        assert len(table)
        assert from_r == pytest.approx(table[numbers].to_numpy(), rel=1e-6)
    assert fit.summary().splitlines()[0] in done.stdout
    assert (tmp_path / "shedding.html").exists()

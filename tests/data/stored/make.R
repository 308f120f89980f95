# Writes the invented R data files that the tests read. Run it in this folder.
recaptures <- data.frame(
  release_date = as.Date("2020-01-01"),
  recapture_date = as.POSIXct(c("2020-01-31", "2020-07-19", "2020-12-26"), tz = "Pacific/Auckland"),
  tags = c(2L, 1L, 2L),
  site = factor(c("S\u00f8r", "Nord", NA), levels = c("S\u00f8r", "Nord")),
  permanent = c(TRUE, FALSE, FALSE),
  batch = as.character(1:3)
)
recaptures$remarks <- list(1, "a", NULL)
saveRDS(recaptures, "recaptures.rds", compress = "xz")

caught <- matrix(c(1, 1, 0, 0, 1, 1, 1, 0, 1), 3)
study <- list(weekly = data.frame(days = as.difftime(c(1, 2), units = "weeks"), tags = 2:1))
trap <- function() writeLines("ran", "code_was_run")
call <- quote(trap())
save(recaptures, caught, study, trap, call, file = "workspace.rda", compress = "bzip2")

huge <- structure(list(days = 1:2e9), class = "data.frame", row.names = c(NA, -2e9))
saveRDS(huge, "huge.rds")

parsed <- data.frame(release_date = as.Date("2020-01-01"), tags = c(2, 1))
parsed$recapture_date <- strptime(c("31/01/2020", "01/03/2020"), "%d/%m/%Y", tz = "UTC")
elapsed <- data.frame(time = as.difftime(c(1, 2), units = "weeks"), tags = c(2, 1))
save(parsed, elapsed, file = "times.rda")

returns <- matrix(c(11, 0, 2, 24, 9, 36), 2, dimnames = list(1981:1982, 1982:1984))
totalled <- data.frame(caught = c(10, 27, NA, 17, 54), recaptured = c(0, 3, NA, 4, 7))
rownames(totalled)[5] <- "Total"
save(returns, totalled, file = "margins.rda")

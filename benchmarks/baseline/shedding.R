# The four exact-time estimators of Venerus et al. (2013), by optimize and a numerical Hessian.
# A row of the input is one replicate: the tags on each animal at each survey, and -1 if unseen.

days <- settings

steps_of <- function(row) {
  tags <- matrix(row, nrow = length(days))
  seen <- which(tags >= 0, arr.ind = TRUE)
  count <- tags[seen]
  last <- length(count)
  steps <- list(
    gap = diff(days[seen[, 1]]), before = count[-last], after = count[-1]
  )
  keep(steps, diff(seen[, 2]) == 0 & steps$before > 0)
}

keep <- function(steps, chosen) lapply(steps, function(values) values[chosen])

full <- function(rate, steps) {
  -sum(dbinom(steps$after, steps$before, exp(-rate * steps$gap), log = TRUE))
}

conditional <- function(rate, steps) {
  kept <- exp(-rate * steps$gap)
  -sum(dbinom(steps$after - 1, 1, kept / (2 - kept), log = TRUE))
}

estimate <- function(deviance, steps) {
  rate <- optimize(deviance, c(1e-5, 0.05), steps = steps, tol = 1e-8)$minimum
  hessian <- optimHess(rate, deviance, steps = steps, control = list(ndeps = rate * 1e-3))
  c(rate, sqrt(1 / hessian))
}

fit_replicate <- function(row) {
  steps <- steps_of(row)
  tagged <- keep(steps, steps$after > 0)
  pairs <- keep(tagged, tagged$before == 2)
  c(
    estimate(full, steps), estimate(full, tagged), estimate(full, pairs),
    estimate(conditional, pairs)
  )
}

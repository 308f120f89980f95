# Model 0' of Waterhouse and Hoenig (2012), by nlm and its Hessian.
# A row of the input is one replicate: the returns of three releases in eight half-years.

released <- settings

# Survival in years 1 and 2; clean tags' recovery in years 1 to 3; fouled tags' in half-years 2 to 8.
chances <- function(rates) {
  fouled <- c(0, rates[6:12])
  s1 <- rates[1]
  s2 <- rates[2]
  rbind(
    c(rates[3], fouled[2], s1 * fouled[3:4], s1 * s2 * fouled[5:8]),
    c(0, 0, rates[4], fouled[4], s2 * fouled[5:8]),
    c(0, 0, 0, 0, rates[5], fouled[6:8])
  )
}

deviance <- function(log_rates, returns) {
  cells <- chances(exp(log_rates))
  never <- 1 - rowSums(cells)
  if (any(never <= 0)) return(1e10)
  -sum((returns * log(cells))[returns > 0]) - sum((released - rowSums(returns)) * log(never))
}

fit_replicate <- function(row) {
  returns <- matrix(row, nrow = 3, byrow = TRUE)
  start <- log(c(0.6, 0.6, rep(0.1, 3), rep(0.04, 7)))
  found <- nlm(deviance, start, returns = returns, hessian = TRUE)
  survival <- exp(found$estimate[1:2])
  c(rbind(survival, survival * sqrt(diag(solve(found$hessian))[1:2])))
}

# The Jolly-Seber model with tag loss of Malcolm-White et al. (2020), by nlm and its Hessian.
# As in the paper, the likelihood is a product over the distinct tag histories. Here they are all
# worked out at once, one occasion after another. A row of the input is one replicate: for each
# history, its count and then the tags seen at each occasion.

occasions <- settings

deviance <- function(coefficients, tags, count, first, last) {
  rates <- plogis(coefficients[1:3])
  survival <- rates[1]
  capture <- rates[2]
  kept <- rates[3]
  # psi: alive and never yet caught. chi: never seen again, with one tag and with two.
  psi <- entries <- exp(c(0, coefficients[-(1:3)])) / sum(exp(c(0, coefficients[-(1:3)])))
  chi <- matrix(1, occasions, 2)
  for (j in seq_len(occasions - 1)) {
    psi[j + 1] <- psi[j] * (1 - capture) * survival + entries[j + 1]
    missed <- (1 - capture) * chi[occasions - j + 1, ]
    chi[occasions - j, ] <- 1 - survival + survival * c(
      1 - kept + kept * missed[1],
      (1 - kept)^2 + 2 * kept * (1 - kept) * missed[1] + kept^2 * missed[2]
    )
  }
  rows <- seq_along(count)
  chance <- psi[first] * capture * chi[cbind(last, tags[cbind(rows, last)])]
  carried <- tags[cbind(rows, first)]
  since <- first
  for (j in 2:occasions) {
    alive <- j > first & j <= last
    seen <- alive & tags[, j] > 0
    chance[alive] <- chance[alive] * survival * ifelse(seen[alive], capture, 1 - capture)
    chance[seen] <- chance[seen] * dbinom(tags[seen, j], carried[seen], kept^(j - since[seen]))
    carried[seen] <- tags[seen, j]
    since[seen] <- j
  }
  ever_seen <- capture * sum(psi)
  value <- -sum(count * log(chance / ever_seen))
  structure(if (is.finite(value)) value else 1e10, size = sum(count) / ever_seen)
}

fit_replicate <- function(row) {
  table <- matrix(row, ncol = occasions + 1, byrow = TRUE)
  table <- table[table[, 1] > 0, ]
  tags <- table[, -1]
  data <- list(
    tags = tags, count = table[, 1],
    first = max.col(tags > 0, "first"), last = max.col(tags > 0, "last")
  )
  settings <- list(hessian = TRUE, stepmax = 5)
  found <- do.call(nlm, c(list(deviance, rep(0, occasions + 2)), data, settings))
  rates <- plogis(found$estimate[1:3])
  se <- rates * (1 - rates) * sqrt(diag(solve(found$hessian))[1:3])
  c(rbind(rates, se), attr(do.call(deviance, c(list(found$estimate), data)), "size"))
}

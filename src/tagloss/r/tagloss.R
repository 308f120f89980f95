# The R half of the bridge to tagloss. It defines `tagloss`, whose functions take data frames and
# formulas, and give results whose tables are data frames:
#
#   source(reticulate::import("tagloss.r")$script)
#   tagloss$fit_shedding(records, rate = ~ sex)$estimates

tagloss <- local({
  bridge <- reticulate::import("tagloss.r")

  column_for_python <- function(column) {
    missing <- is.na(column)
    levels <- as.list(enc2utf8(as.character(levels(column))))
    values <- if (inherits(column, c("Date", "POSIXt"))) {
      format(column) # in its own time zone, so that the day stays the same
    } else if (inherits(column, "difftime")) {
      as.numeric(column)
    } else if (is.object(column) || is.character(column)) {
      enc2utf8(as.character(column))
    } else {
      column
    }
    list(values = as.vector(values), missing = as.vector(missing), levels = levels)
  }

  for_python <- function(x) {
    if (inherits(x, "tagloss_object")) return(.subset2(x, "handle"))
    if (inherits(x, "formula")) return(paste(trimws(deparse(x, 500L)), collapse = " "))
    if (is.matrix(x)) {
      if (is.null(colnames(x))) colnames(x) <- seq_len(ncol(x))
      x <- as.data.frame(x, stringsAsFactors = FALSE)
    }
    if (is.data.frame(x)) {
      return(bridge$frame(as.list(enc2utf8(names(x))), unname(lapply(x, column_for_python))))
    }
    if (is.factor(x) || inherits(x, "Date")) x <- stats::setNames(as.character(x), names(x))
    if (is.list(x) || length(x) > 1 || !is.null(names(x))) return(lapply(as.list(x), for_python))
    if (length(x) == 0 || is.na(x)) NULL else x
  }

  column_from_python <- function(column) {
    missing <- as.logical(unlist(column$missing))
    values <- as.vector(rep(NA, length(missing)), column$mode)
    values[!missing] <- as.vector(unlist(column$values), column$mode)
    values
  }

  from_python <- function(x) {
    switch(x$kind,
      error = stop(x$value, call. = FALSE),
      value = x$value,
      texts = as.character(unlist(x$value)),
      list = stats::setNames(lapply(x$value, from_python), unlist(x$names)),
      object = structure(list(handle = x$value), class = "tagloss_object"),
      frame = {
        table <- list2DF(stats::setNames(lapply(x$value, column_from_python), unlist(x$names)))
        if (length(x$rows)) rownames(table) <- unlist(x$rows)
        table
      },
      "function" = function(...) {
        given <- lapply(list(...), for_python)
        named <- if (is.null(names(given))) logical(length(given)) else nzchar(names(given))
        from_python(bridge$call(x$value, unname(given[!named]), if (any(named)) given[named]))
      }
    )
  }

  attribute <- function(x, name) from_python(bridge$attribute(for_python(x), name))
  methods <- list(
    "$" = attribute,
    "[[" = attribute,
    names = function(x) bridge$names(for_python(x)),
    print = function(x, ...) {
      writeLines(bridge$text(for_python(x)))
      invisible(x)
    }
  )
  for (generic in names(methods)) registerS3method(generic, "tagloss_object", methods[[generic]])

  from_python(bridge$package())
})

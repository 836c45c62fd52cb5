# The design matrix, built from the raw inputs and sharing no code with Python's.

# Row-normalised weights of stages 1 to `depth`, by extending shortest walks one edge at a time.
stage_weights <- function(adjacency, depth) {
  size <- as.numeric(nrow(adjacency))
  cells <- Matrix::summary(adjacency)
  edges <- data.frame(via = cells$i, to = cells$j, step = 1 / cells$x)
  walks <- data.frame(from = seq_len(size), via = seq_len(size), length = 0)
  seen <- walks$from * size + walks$via
  stages <- list()
  for (stage in seq_len(depth)) {
    longer <- merge(walks, edges)
    longer <- longer[order(longer$length + longer$step), ]
    pair <- longer$from * size + longer$to
    new <- !duplicated(pair) & !pair %in% seen
    loops <- stage == 1 & longer$from == longer$to # kept loops count in stage 1 alone
    closeness <- with(longer[new | loops, ], Matrix::sparseMatrix(from, to, x = 1 / (length + step), dims = dim(adjacency)))
    stages[[stage]] <- closeness / pmax(Matrix::rowSums(closeness), 1e-300)
    walks <- with(longer[new, ], data.frame(from, via = to, length = length + step))
    seen <- c(seen, pair[new])
  }
  stages
}

neighbour_average <- function(values, weights) {
  total <- as.matrix(Matrix::tcrossprod(replace(values, is.na(values), 0), weights))
  share <- as.matrix(Matrix::tcrossprod(1 * !is.na(values), weights))
  ifelse(share > 0, total / share, 0)
}

build_design <- function(data) {
  now <- (data$lags + 1):nrow(data$y)
  at <- function(values, lag = 0) c(values[now - lag, , drop = FALSE])
  past <- if (data$log) log1p(data$y) else data$y
  exposure <- if (is.null(data$exposure)) rep(1, length(at(past))) else at(data$exposure)
  columns <- if (data$intercept) list(if (data$log) exposure^0 else exposure) else list()
  for (type in seq_along(data$networks)) {
    depths <- data$stages[[type]]
    weights <- stage_weights(data$networks[[type]], max(depths))
    averages <- lapply(weights, neighbour_average, values = past)
    for (lag in seq_len(data$lags)) columns <- c(columns, lapply(averages[seq_len(depths[lag])], at, lag))
  }
  own <- lapply(seq_len(data$lags), at, values = past)
  x <- do.call(cbind, c(columns, own, lapply(c(data$covariates, data$exog), at)))
  used <- complete.cases(x, at(data$y))
  list(
    y = at(data$y)[used], x = x[used, , drop = FALSE], offset = (data$log * log(exposure))[used],
    period = at(row(past))[used], node = at(col(past))[used]
  )
}

# Runs a plugin's solve(data, tol) on request.

# Reads a .npy file of version 1 that holds doubles, stored by column.
read_npy <- function(name) {
  stream <- file(paste0(name, ".npy"), "rb")
  on.exit(close(stream))
  readBin(stream, "raw", 8)
  header <- readChar(stream, readBin(stream, "integer", size = 2, endian = "little"))
  shape <- as.numeric(strsplit(sub(".*\\((.*)\\).*", "\\1", header), ", ?")[[1]])
  values <- readBin(stream, "double", prod(shape), endian = "little")
  if (length(shape) > 1) dim(values) <- shape
  values
}

load_data <- function(names) {
  data <- sapply(names, read_npy, simplify = FALSE)
  if ("X_data" %in% names) {
    data[["X"]] <- Matrix::sparseMatrix(
      i = data$X_indices, p = data$X_indptr, x = data$X_data, dims = data$X_shape, index1 = FALSE
    )
  }
  data
}

plugin <- new.env()
sys.source("source", plugin)
requests <- file("stdin", "r")
while (length(line <- readLines(requests, 1)) > 0) {
  words <- strsplit(line, " ")[[1]]
  if (words[1] == "version") {
    cat("\ntightgap:", if (is.character(plugin$version)) plugin$version, "\n", sep = "")
    flush(stdout())
    next
  }
  began <- Sys.time()
  if (words[1] == "load") {
    data <- load_data(words[-1])
  } else {
    coef <- plugin$solve(data, as.numeric(words[2]))
  }
  seconds <- as.numeric(Sys.time() - began, units = "secs")
  if (words[1] == "solve") writeBin(as.double(coef), "coef")
  cat(sprintf("\ntightgap:%.9f\n", seconds))
  flush(stdout())
}

# Print the versions of R, and of those of the packages named that are installed.

cat("\nversion R", format(getRversion()), "\n")
for (package in commandArgs(trailingOnly = TRUE)) {
  if (nzchar(system.file(package = package))) {
    cat("version", package, format(packageVersion(package)), "\n")
  }
}

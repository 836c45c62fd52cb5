library(testthat)
library(pypnar)

test_check("pypnar")

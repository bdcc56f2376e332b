"""Reading data, ranking it, and estimating parameters with scipy alone."""

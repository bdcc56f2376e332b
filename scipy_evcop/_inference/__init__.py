"""Standard errors, intervals and tests. Only `model`, `results` and their helpers load statsmodels."""

"""Standard errors, intervals and tests. statsmodels is loaded only for `CopulaModel`."""

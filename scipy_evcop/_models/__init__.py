"""CopulaModel, ensembles and their results: the statsmodels face."""

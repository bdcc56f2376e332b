"""The law of a function of several variables, given their copula and margins."""

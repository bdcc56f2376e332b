"""The likelihood, the other criteria, and the search for their optimum."""

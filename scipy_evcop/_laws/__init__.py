"""Copulas as mathematics: probabilities, samples and measures, with no input checks."""

"""Stable tail dependence functions: mathematics only, one to a file."""

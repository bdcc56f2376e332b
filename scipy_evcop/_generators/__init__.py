"""Archimedean generators: mathematics only, one to a file."""

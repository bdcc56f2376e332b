"""Tail dependence read from data, without a model."""

"""Families of copulas: the public class, the catalogue and the builders."""

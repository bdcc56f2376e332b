"""Sphinx settings: `make docs`."""

import scipy_evcop

project = "scipy_evcop"
author = "The scipy_evcop developers"
release = scipy_evcop.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "numpydoc"]
exclude_patterns = ["_build"]
html_theme_options = {"page_width": "1100px"}
myst_heading_anchors = 3
autodoc_member_order = "bysource"
autodoc_typehints = "none"
numpydoc_show_class_members = False

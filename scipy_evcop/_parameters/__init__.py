"""The ranges of a family's parameters, and the coordinates in which fits search them."""

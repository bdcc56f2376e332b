"""Names that files stored by 0.1.0 refer to."""

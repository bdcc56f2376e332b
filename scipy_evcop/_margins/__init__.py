"""One column's scipy law: evaluating it, storing it, and its parameters."""

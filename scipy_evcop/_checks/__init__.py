"""Looking at data and at fits: chi, hypothesis tests and comparisons."""

"""Models with known answers, and readers of the official suites."""

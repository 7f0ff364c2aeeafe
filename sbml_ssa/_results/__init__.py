"""Results, their plots and their files."""

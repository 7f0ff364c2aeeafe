"""Exact references, and statistical tests of simulators against them."""

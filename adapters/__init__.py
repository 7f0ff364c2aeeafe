"""Readers that turn outside formats into the internal form."""

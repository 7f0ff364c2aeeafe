"""Stationary laws of metastable models."""

"""The sbml-ssa command."""

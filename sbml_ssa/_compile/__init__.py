"""From a model to tables and machine code."""

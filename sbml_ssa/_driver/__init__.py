"""The compiled driver, which owns outputs, events, errors and stopping for every method."""

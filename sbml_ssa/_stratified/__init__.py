"""The estimator that stratifies uniformised runs by their number of steps."""

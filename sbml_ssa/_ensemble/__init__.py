"""From a request to a result: checks, batches, threads and clusters."""

"""The fast path: a task summed over a job's ruptures and logic trees, on tiles of its sites."""

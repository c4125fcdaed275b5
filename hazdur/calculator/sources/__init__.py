"""From a job's sources to its ruptures. job_ruptures.py takes them from cache/, or has blocks.py build them."""

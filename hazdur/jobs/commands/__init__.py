"""One file for each command that runs a job, named after it."""

"""Read an OpenQuake job, draw ruptures from the engine, run in parallel, convert source models."""

"""Reading an OpenQuake job: its settings, files, sites and sources."""

"""A job's ruptures, laid out from its sources or taken from the cache."""

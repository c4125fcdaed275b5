"""What each command does, from its files to its result, as a Python function. `cli/` only parses and prints."""

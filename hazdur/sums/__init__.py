"""The hazard sums that every product shares. Arrays in and arrays out, with no engine and no files."""

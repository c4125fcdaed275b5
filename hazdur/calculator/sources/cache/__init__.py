"""The cache of laid-out ruptures: its folder, the format of an entry, its key, and what an entry holds."""

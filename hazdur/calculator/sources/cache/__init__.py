"""The cache of ruptures: its files (folder.py), an entry's key (key.py), and what an entry holds (stored.py)."""

"""The fast classical calculator: ruptures as arrays, and tiles of sites that bin their rates."""

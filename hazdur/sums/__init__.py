"""The hazard sums that every product shares. Arrays in and arrays out, with no engine and no files.

They start from the ground motions of ground_motions.py. curves.py gives hazard curves at fixed levels, and maps.py
reads a return period from them. site_hazard.py solves for the design amplitude, conditional.py gives duration at that
amplitude, and joint.py the rate of exceeding both. logic_tree.py and fractiles.py take statistics over the branches.

`tail_mass` is everywhere the probability that truncation removes from each tail: Phi(-truncation_level).
"""

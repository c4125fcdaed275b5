"""Sites: users' tables of them, grids of Vs30 and basin depths, and site models made from those."""

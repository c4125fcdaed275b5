"""Catalogues of records as users download them: providers' tables, our own plain layout, and accelerograms."""

"""Drawing with matplotlib: the style, maps and charts that the figures of every product are made of."""

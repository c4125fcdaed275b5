"""The engine's sources as arrays, and the one way from them to what a site feels."""

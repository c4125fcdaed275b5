"""`hazdur conditional`: the duration and the spectrum that go with a design amplitude."""

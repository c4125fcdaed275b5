"""One module for each paper, with its table beside it. `model` says what a model is, and `registry` lists them all."""

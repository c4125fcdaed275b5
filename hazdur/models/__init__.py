"""One module per paper, with its table beside it: inputs to an estimate plus a residual law."""

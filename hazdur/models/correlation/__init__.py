"""How residuals go together: between channels, between sites, and with the amplitude of shaking."""

"""What every room needs: errors, limits, decoding users' files, and safe writing. No science."""

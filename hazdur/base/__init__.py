"""What every package needs: errors, limits, decoding users' files, and safe writing. No science."""

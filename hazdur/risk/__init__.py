"""The risk of passing a limit state whose capacity depends on duration: `hazdur risk`."""

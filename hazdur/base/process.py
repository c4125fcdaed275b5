"""Whether this process is the `hazdur` command's own, and so may take liberties that a library may not."""

_is_command = False


def claim_for_command() -> None:
    """Say that nothing but one `hazdur` command runs in this process."""
    global _is_command
    _is_command = True


def is_command() -> bool:
    """Whether that has been said."""
    return _is_command

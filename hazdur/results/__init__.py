"""What takes a result of any product."""

"""Reading and cleaning a real plant's logs."""

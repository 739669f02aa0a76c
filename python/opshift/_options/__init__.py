"""The options that take more than a range check."""

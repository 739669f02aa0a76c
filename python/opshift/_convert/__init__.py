"""From the caller's arrays and matrices to the core's."""

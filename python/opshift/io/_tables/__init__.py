"""Text as rows and columns."""

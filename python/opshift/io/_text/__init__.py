"""A file's bytes, its text, and the numbers in it."""

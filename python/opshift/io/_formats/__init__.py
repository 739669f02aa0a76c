"""The file formats, and telling them apart."""

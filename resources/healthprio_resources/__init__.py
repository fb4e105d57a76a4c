"""Examples, icons and help pages."""

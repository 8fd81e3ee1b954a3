"""Results as single-file HTML pages."""

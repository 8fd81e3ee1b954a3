"""The certified lower bound of a driving formula."""

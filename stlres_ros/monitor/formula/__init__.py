"""A formula as time passes: what has been seen of it, and what it still asks for."""

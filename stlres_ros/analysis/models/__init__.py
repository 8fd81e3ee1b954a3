"""A scenario's model behind one protocol, whichever engine serves it."""

"""The monitor's inputs: which message counts, and whether it can be used."""

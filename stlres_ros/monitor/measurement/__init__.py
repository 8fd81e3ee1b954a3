"""What the measured states say: where the ego is, and how it has been moving."""

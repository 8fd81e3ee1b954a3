"""Feeding a monitor from another node, as the bridge and the CARLA observer do."""

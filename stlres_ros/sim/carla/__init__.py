"""CARLA as a Simulator, and as a world to watch."""

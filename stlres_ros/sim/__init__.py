"""Simulators, disturbance profiles and replay."""

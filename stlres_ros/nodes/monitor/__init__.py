"""The parts of the resilience_monitor node."""

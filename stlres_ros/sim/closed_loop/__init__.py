"""Runs in which a monitor hears each step, and a planner may answer it with a new plan."""

"""Signal Temporal Logic: its syntax, the robustness of a trace, and bounds in continuous time."""

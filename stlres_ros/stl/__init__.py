"""Signal Temporal Logic: trees, the parser, the robustness of a trace and the fold."""

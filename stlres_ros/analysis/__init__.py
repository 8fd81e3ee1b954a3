"""What is computed from a scenario or a recording: margins, replays and timelines."""

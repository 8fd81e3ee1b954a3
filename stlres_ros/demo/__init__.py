"""The fire-truck story: playing it, judging it and showing it."""

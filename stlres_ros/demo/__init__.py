"""The fire-truck story: playing it, checking it and showing it."""

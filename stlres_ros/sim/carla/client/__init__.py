"""The only code that imports `carla`. It runs in a child process, in CARLA's own frame.

The library can abort its process from a background thread, which no handler can catch.
"""

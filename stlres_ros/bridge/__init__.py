"""Playing a scene to a monitor, step by step. Nothing here knows of ROS."""

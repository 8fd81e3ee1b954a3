"""ROS messages as the monitor's inputs, read from their bytes. Needs no ROS."""

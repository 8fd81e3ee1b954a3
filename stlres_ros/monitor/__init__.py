"""The online monitor: from a plan, predictions and a measured state to a verdict. No ROS."""

"""The ROS 2 nodes, which only convert, call and publish."""

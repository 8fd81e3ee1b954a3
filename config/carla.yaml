# The preset `carla`, for the CARLA ROS bridge. docs/stacks.md explains it.
# Values that you give yourself win over these.
/**/resilience_monitor:
  ros__parameters:
    preset: road
    cruise_speed: 8.33  # The waypoints have no timing. This is the speed of the bridge's demo.
    clock_timeout: 2.0  # A server that renders sensors can take long over one step.

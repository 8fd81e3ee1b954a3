# The preset `road`, for a car in traffic: how much faster could the ego be, and still stop?
# docs/monitor.md explains every parameter. Values that you give yourself win over these.
/**/resilience_monitor:
  ros__parameters:
    spec: always (clearance(others) > 0)
    ego:
      reaction_time: 0.5
      braking: 6.0
      padding: [0.5, 0.2]
      side_slip: true
    ignore_followers: true
    others:
      # Without this, a car that obeys the speed limit closes up to a lead's bumper, and hunts there.
      braking: 3.0
    warn_below: 0.5
    error_below: 0.25
    plan_timeout: 0.0

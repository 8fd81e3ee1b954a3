# The monitor's defaults, to copy and edit. docs/monitor.md explains every parameter.
/**/resilience_monitor:
  ros__parameters:
    preset: ""  # With a preset, delete each line below that you do not mean to override.
    publish:
      velocity_limit: false
      nav2_speed_limit: false
    spec: always (clearance(others) >= 3)
    horizon: 10.0
    restart_on_plan: true
    rate: 20.0
    ego:
      size: [4.8, 2.2]
      radius: 0.0
      wheelbase: 2.9
      centre_offset: 0.0  # Set it if plan and odom give the rear axle's pose.
      reaction_time: 0.0
      braking: 4.0
      padding: [0.0, 0.0]
      side_slip: false
    ignore_followers: false
    others:
      braking: 0.0
      min_confidence: 0.0
      default_size: [4.8, 2.2]
      # bus: {size: [12.0, 2.6]}
      # walker: {radius: 0.4}
    disturbances:
      speed: 1.0
      acceleration: 0.0
      steering: 0.0
    uncertainty:
      position: 0.0
      heading: 0.0
      prediction: 0.0
      prediction_drift: 0.0
    cruise_speed: 0.0  # Set it for a path with no timing, as from Nav2.
    odom_twist_in_parent_frame: false
    max_plan_offset: 2.0
    warn_below: 1.0
    error_below: 0.5
    input_timeout: 0.5
    plan_timeout: 0.0
    clock_timeout: 0.5

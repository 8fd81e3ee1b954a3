# For fire_truck.launch.py. docs/demo.md lists the bridge's parameters, docs/monitor.md the monitor's.
/**/simulator_bridge:
  ros__parameters:
    scenario: fire_truck
    level: 0.0
    profile: constant
    real_time_factor: 1.0
    simulator: embedded
    host: localhost
    port: 2000
    timeout: 10.0
    town: auto

# The bridge gives the monitor the scenario's formula and weights, and the simulator's bodies.
/**/resilience_monitor:
  ros__parameters:
    warn_below: 1.5
    error_below: 1.0
    clock_timeout: 5.0  # In lockstep, a slow step stops the clock.

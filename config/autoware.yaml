# The preset `autoware`. docs/stacks.md explains it. Values that you give yourself win over these.
/**/resilience_monitor:
  ros__parameters:
    preset: road
    ego:
      # Autoware's sample vehicle. A vehicle_info file replaces these three.
      size: [4.89, 1.896]
      wheelbase: 2.79
      centre_offset: 1.345
      # Its controller brakes at up to 5 m/s^2, and takes a second to get there.
      reaction_time: 1.0
      braking: 5.0
    plan_timeout: 1.0
    # Each trajectory and list of objects gets a verdict. More in between would only delay those.
    rate: 10.0

format: 1
description: >-
  A car at 7 m/s reaches a junction after a fire truck has crossed it at 11 m/s. Going too fast,
  it loses its 3 m of clearance, and then hits the truck.
horizon: 10
ego:
  size: [4.8, 2.2]
  wheelbase: 2.9
  plan: {start: [-70, 0], heading_deg: 0, speed: 7}
others:
  fire_truck:
    size: [8.5, 2.9]
    plan: {start: [0, -70], heading_deg: 90, speed: 11}
disturbances: {speed: 1}
spec: always[0,10] (clearance(fire_truck) >= 3)
expect:
  # A scan of constant speed errors with polygon distances gives 2.0888, and contact at 2.6583.
  margin: {at_least: 2.078, at_most: 2.100}
  contact: {at_least: 2.645, at_most: 2.672}
  runs:
    - {level: 2.3, profile: constant, outcome: near_miss}
    - {level: 3, profile: constant, outcome: collided}

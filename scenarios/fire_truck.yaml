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
  # At the ego's speed v, its corner passes the truck's at (66.15*11 - 75.35 v) / hypot(v, 11).
  # That is 3 m at v = 7 + 2.0888, and 0 at v = 7 + 2.6569.
  margin: {at_least: 2.078, at_most: 2.100}
  contact: {at_least: 2.643, at_most: 2.671}
  runs:
    - {level: 2.3, profile: witness, outcome: near_miss}
    - {level: 3, profile: constant, outcome: collided}
  closed_loop:  # A planner must avoid that collision.
    runs:
      - {level: 3, profile: constant, outcome: satisfied}

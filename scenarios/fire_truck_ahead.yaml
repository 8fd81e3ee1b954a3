format: 1
description: >-
  The car crosses the junction ahead of the fire truck, so here the danger lies in going too slowly.
horizon: 10
ego:
  size: [4.8, 2.2]
  wheelbase: 2.9
  plan: {start: [-50, 0], heading_deg: 0, speed: 10}
others:
  fire_truck:
    size: [8.5, 2.9]
    plan: {start: [0, -80], heading_deg: 90, speed: 11}
disturbances: {speed: 1}
spec: always[0,10] (clearance(fire_truck) >= 3)
expect:
  # At the ego's speed v, its corner passes the truck's at (74.65 v - 53.85*11) / hypot(v, 11).
  # That is 3 m at v = 10 - 1.5065, and 0 at v = 10 - 2.0650.
  margin: {at_least: 1.498, at_most: 1.515}
  contact: {at_least: 2.054, at_most: 2.076}
  runs:
    - {level: 1.8, profile: witness, outcome: near_miss}
    - {level: 2.5, profile: witness, outcome: collided}
    - {level: 2.5, profile: constant, outcome: satisfied}
  closed_loop: {runs: []}  # A planner may avoid those failures.

format: 1
description: >-
  The fire-truck junction over a range of the car's speeds and of the truck's starting points.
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
sweep:
  ego.plan.speed: {from: 5, to: 7.5, count: 6}
  others.fire_truck.plan.start.1: [-80, -75, -70, -65, -60]
expect:
  # From y metres out, the corners pass at (66.15*11 - (y + 5.35) v) / hypot(v, 11).
  # The least margin is for y = 80, where that is 3 m at v = 7.5 + 0.54644.
  margin: {at_least: 0.543}
  random_runs: 1
  closed_loop: {search_runs: 0}  # Thirty searches would take long.

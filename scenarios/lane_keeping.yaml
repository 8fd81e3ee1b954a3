format: 1
description: >-
  A car at 10 m/s must stay within half a metre of its lane's centre, whatever the error in its
  steering angle, in radians.
horizon: 8
ego:
  size: [4.8, 2.2]
  wheelbase: 2.9
  plan: {start: [-40, 0], heading_deg: 0, speed: 10}
disturbances: {steering: 1}
spec: always[0,8] (abs(lateral) <= 0.5)
expect:
  # The tracker is critically damped, and a steady error e settles it at 2.9 tan(e) / 0.4^2 metres.
  # That is 0.5 m at e = 0.027579.
  margin: {at_least: 0.0273, at_most: 0.0278}

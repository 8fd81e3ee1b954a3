# The five rooms, with a disturbance in each.
/**/offline_analysis:
  ros__parameters:
    scenario: rooms
    report: rooms.html

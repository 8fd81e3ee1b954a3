# The five rooms, disturbed by the outside temperature.
/**/offline_analysis:
  ros__parameters:
    scenario: rooms_outside
    report: rooms_outside.html

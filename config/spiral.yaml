# The nonlinear spiral.
/**/offline_analysis:
  ros__parameters:
    scenario: spiral
    report: spiral.html

# The DC motor's safety formula, with symmetric bounds.
/**/offline_analysis:
  ros__parameters:
    scenario: motor_safety
    report: motor_safety.html

"""The kinematic single-track model with a path tracker."""

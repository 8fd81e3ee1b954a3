"""What both engines share: the bracket, disturbance signals and the search for a level."""

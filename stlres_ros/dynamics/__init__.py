"""Systems, their simulation, and their linearisation along a trajectory."""

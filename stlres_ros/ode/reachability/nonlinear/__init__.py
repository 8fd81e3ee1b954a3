"""Flowpipes of nonlinear and time-varying systems, by linearisation and a remainder."""

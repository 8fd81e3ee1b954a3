"""Margins and replays checked against what each scenario expects."""

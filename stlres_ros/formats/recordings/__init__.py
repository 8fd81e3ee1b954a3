"""Recorded traffic: track tables, CommonRoad scenarios and bags."""

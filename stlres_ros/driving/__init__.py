"""The margin of a vehicle that follows a plan among others."""

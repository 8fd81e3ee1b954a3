"""The bracket of a driving scene: an ego model that follows a plan among other vehicles."""

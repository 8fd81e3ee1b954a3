"""The failures that a user can cause and mend. Anything else is a bug."""


class InputError(ValueError):
    """Bad input. The message says where (file, key or column), what, and the remedy."""


class UnavailableError(RuntimeError):
    """A simulator, ROS or an optional library is missing, or stopped answering."""

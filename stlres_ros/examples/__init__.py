"""Small programs to learn from and to copy."""

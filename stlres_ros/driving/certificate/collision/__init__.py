"""The least disturbance that can bring the ego too near another body."""

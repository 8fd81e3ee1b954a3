"""The paper's case studies, and its estimate for any scenario."""

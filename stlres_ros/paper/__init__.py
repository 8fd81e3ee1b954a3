"""The paper that this package implements: its methods and its case studies."""

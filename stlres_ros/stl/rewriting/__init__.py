"""Walking formulas, and rewriting them into forms that are easier to bound."""

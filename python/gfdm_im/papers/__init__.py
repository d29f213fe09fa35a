"""The five papers' experiments, formulas and claims."""

"""A linear mix of models, and the ways to get its parts and weights."""

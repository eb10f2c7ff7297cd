"""The papers' experiments, repeatable on any text."""

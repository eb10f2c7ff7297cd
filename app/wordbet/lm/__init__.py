"""The model interface, the baselines, and adapters for outside models."""

"""Live entries, which the server asks for their bets: services at a URL, and connected models."""

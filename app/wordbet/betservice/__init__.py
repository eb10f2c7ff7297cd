"""The bet-service protocol: its schema, its server and its client."""

"""Wiring: the games, the routers, the table of job kinds, the sweep's schedule, and starting and stopping."""

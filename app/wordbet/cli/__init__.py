"""Thin commands over the other packages. Heavy imports wait inside the commands."""

"""Organizers, tokens and sign-in."""

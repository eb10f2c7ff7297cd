"""A sample: the items, answers and windows that are drawn from a text or brought by an organizer."""

from wordbet.formats.sample.draw import SamplePlan, draw_sample

__all__ = ["SamplePlan", "draw_sample"]

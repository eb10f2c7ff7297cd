"""The evaluation itself: sampling, list scores, window ranks, statistics. Arrays in, arrays out."""

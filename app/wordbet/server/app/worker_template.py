"""Imported by the process that local workers are forked from, so that each of them starts at once."""

from contextlib import suppress

import wordbet.server.app.job_kinds
import wordbet.server.jobs.pool  # noqa: F401

# Loading some kernels imports it. It is private to Numba, and may move.
with suppress(ImportError):
    import numba.np.arraymath  # noqa: F401

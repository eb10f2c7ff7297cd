"""All that a local worker needs. The process that they are forked from imports it, so that each starts at once."""

from contextlib import suppress

import wordbet.server.app.job_kinds
import wordbet.server.jobs.pool  # noqa: F401

# Loading some kernels imports it. It is private to Numba, and may move.
with suppress(ImportError):
    import numba.np.arraymath  # noqa: F401

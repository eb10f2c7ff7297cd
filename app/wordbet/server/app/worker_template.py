"""Imported by the process that local workers are forked from, so that each of them starts at once."""

import numba.np.arraymath  # noqa: F401 (loading some kernels imports it)

import wordbet.server.app.job_kinds
import wordbet.server.jobs.pool  # noqa: F401

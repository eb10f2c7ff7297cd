"""Imported by the process that local workers are forked from, so that each of them starts at once."""

import wordbet.server.app.job_kinds
import wordbet.server.jobs.pool  # noqa: F401
from wordbet.base.compiled import prepare_for_kernels

prepare_for_kernels()

"""The scales on which bets may be written. The command line's help reads this, so it imports nothing heavy."""

from typing import Literal

Scale = Literal["probability", "percent", "ln", "log2", "log10"]

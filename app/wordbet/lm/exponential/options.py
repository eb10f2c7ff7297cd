"""The options that every exponential kind takes."""

from typing import Any, Literal

from pydantic import Field, field_validator

from wordbet.lm.baseline import TrainingOptions

ORDERS = range(2, 8)


class ExponentialOptions(TrainingOptions):
    order: int | Literal["auto"] = Field(3, description="Longest n-gram, 2 to 7; `auto` chooses it by the prediction.")
    alpha: float = Field(0.5, ge=0, le=1000, description="Strength of the ℓ1 penalty, α.")
    sigma2: float = Field(6.0, ge=1e-3, le=1e6, description="Variance of the ℓ2² penalty, σ².")
    max_passes: int = Field(3000, ge=1, description="Give up converging after this many passes.")

    @field_validator("order", mode="before")
    @classmethod
    def _known_order(cls, order: Any) -> Any:
        if str(order) not in (*map(str, ORDERS), "auto"):
            raise ValueError(f"it must be {ORDERS[0]} to {ORDERS[-1]}, or auto")
        return order

    @property
    def is_calibrated(self) -> bool:
        """Whether these are the penalties for which γ was fitted."""
        defaults = ExponentialOptions()
        return (self.alpha, self.sigma2) == (defaults.alpha, defaults.sigma2)

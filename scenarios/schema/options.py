"""Investments that `twin appraise` weighs. A run takes no notice of them."""

from typing import Any, Self

from pydantic import Field, NonNegativeFloat, PositiveFloat, create_model, model_validator

from scenarios.keys import Model, Name

# `from` is a word of Python's, so no class statement can declare it.
_KEYS: dict[str, Any] = {
    "key": (Name, Field(description="The dotted key of a number, such as a capacity.")),
    "from": (NonNegativeFloat, Field(0.0, description="The least. A capacity of 0 is no unit.")),
    "to": (PositiveFloat, Field(description="The greatest.")),
}
Size: Any = create_model("Size", __base__=Model, __doc__="A size to search for.", **_KEYS)


class Option(Model):
    """A change to the scenario, and what it costs."""

    set: Any = Field(default={})
    """Dotted keys and their new values, as `--set` takes them."""
    size: Size | None = None
    """Searches one number for the greatest present value. With no `set`, savings and costs are
    counted from its least."""
    investment: NonNegativeFloat = 0.0
    """Paid at the start, whatever the size."""
    investment_per_unit: NonNegativeFloat = 0.0
    """Paid at the start for each unit of the size, such as each MW."""
    lifetime_years: PositiveFloat = 20.0
    """How long it saves."""
    upkeep_per_year: NonNegativeFloat = 0.0
    """Paid at the end of each year."""

    @model_validator(mode="after")
    def _is_a_change(self) -> Self:
        if not isinstance(self.set, dict):
            raise ValueError("`set` holds keys and values, as in {tanks.store.capacity_mwh: 100}")
        if not (self.set or self.size):
            raise ValueError("it changes nothing. Give `set`, `size` or both")
        if self.size and getattr(self.size, "from") >= self.size.to:
            raise ValueError("size.from must be below size.to")
        if self.investment_per_unit and not self.size:
            raise ValueError("investment_per_unit needs a `size`. For a sum, write `investment`")
        return self

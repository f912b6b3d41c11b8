"""The base class of operating models."""

import re
from collections.abc import Collection, Mapping, Sequence
from functools import cache
from typing import Any

from mse.components.component import Component
from mse.components.declarations import Deviate, Input, Port
from mse.errors import MseError, suggest

_split = cache(re.compile(r"\{(\w+)\}").split)


class Model(Component):
    """One piece of the simulated truth: a stock, a fleet, a survey, a colony.

    Its steps are written for one replicate. `name` leads the names of its series, streams and
    parameters, and defaults to the class's name in snake case. `wiring` gives other series for
    its attributes to read or write.
    """

    name: str
    year: int
    month: int

    def __init__(
        self, name: str | None = None, wiring: Mapping[str, str] | None = None, **values: Any
    ) -> None:
        if name is not None:
            if not (isinstance(name, str) and name.isidentifier()):
                raise MseError(f"{name!r} cannot name a model: use letters, digits and _")
            self.name = name
        self._wiring = dict(wiring or {})
        for attribute in self._wiring:
            if attribute not in self.ports():
                where = f"{self.name} has no series {attribute} to wire"
                raise MseError(f"{where}; {suggest(attribute, self.ports())}")
        self._assign(values, f"{self.name}.")

    def _prepare(self) -> None:
        super()._prepare()
        if vars(self)["_declared"].pop("name", None) is None:
            self.name = re.sub(r"(?<=[a-z0-9])(?=[A-Z])", "_", type(self).__name__).lower()
        self._wiring = {}

    def _may_be_parameter(self, name: str) -> bool:
        return name not in ("name", "year", "month") and super()._may_be_parameter(name)

    def among(self, models: Sequence["Model"]) -> "Model":
        """This model as it runs beside these, which include it. It may take sizes from them."""
        return self

    def draw(self) -> None:
        """Give this replicate its own parameter values."""

    def start(self) -> None:
        """Set memory, and outputs for the year before the first."""

    def history(self) -> Mapping[str, Mapping[int, float]]:
        """Real values by year, for the attributes that are outputs, observations or advice."""
        return {}

    def caution(self, advised: Collection[str]) -> str:
        """What to tell someone whose candidates set the `advised` series, if anything."""
        return ""

    def caution_on_draws(self, drawn: Collection[str]) -> str:
        """What to say instead when a table of draws gives the `drawn` parameters, if anything."""
        return ""

    def steps(self) -> dict[str, dict[int, tuple[int, ...]]]:
        """For each method, in order of definition: when it runs, and as which months."""
        return {
            name: vars(method)["months"]
            for owner in reversed(type(self).__mro__)
            for name, method in vars(owner).items()
            if callable(method) and "months" in getattr(method, "__dict__", ())
        }

    def ports(self) -> dict[str, Port]:
        return {name: each for name, each in self.declarations().items() if isinstance(each, Port)}

    def series_of(self, attribute: str) -> str:
        """The name of the series behind an attribute."""
        found = getattr(type(self), attribute, None)
        port = found if isinstance(found, Port) else self.ports()[attribute]
        default = attribute if isinstance(port, Input) else f"{{name}}_{attribute}"
        return self._filled(self._wiring.get(attribute, port.series or default))

    def is_rewired(self, attribute: str) -> bool:
        return attribute in self._wiring

    def process_of(self, attribute: str) -> str:
        """The name of the random stream behind an attribute."""
        deviate: Deviate = getattr(type(self), attribute)
        return self._filled(deviate.process or f"{{name}}.{attribute}")

    def _filled(self, template: str) -> str:
        """`{name}`, or a text parameter such as `{island}`, replaced by its value."""
        text, *pairs = _split(template)
        for place in range(0, len(pairs), 2):
            text += str(getattr(self, pairs[place])) + pairs[place + 1]
        return text

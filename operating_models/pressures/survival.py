"""Survival without pressures, and how a pressure shifts it (Cecchini 2012, Tables B.1-B.4)."""

from math import exp, log

from mse import Model, MseError, published
from operating_models.data import table

APPENDIX = "Cecchini 2012, Table "
LEAST, MOST = 0.001, 0.999


def rate(value: float, unit: str) -> float:
    return published(value, unit, APPENDIX + "D.1", low=LEAST, high=MOST)


def multiplier(value: float, source: str) -> float:
    """Declares what survival is multiplied by when a pressure is at its worst."""
    return published(value, "times survival, at worst", APPENDIX + source, low=LEAST, high=1)


def switch() -> bool:
    return published(True, "on or off", "Cecchini 2012, section 5.6")


def season(column: str, unit: str, source: str) -> tuple[float, ...]:
    """Declares a value for each month, from January."""
    values = tuple(table("pressure_seasons")[column].tolist())
    return published(values, unit, APPENDIX + source, low=0, high=1)


def logit(survival: float) -> float:
    return log(survival / (1 - survival))


def logistic(log_odds: float) -> float:
    return 1 / (1 + exp(-log_odds))


def effect(survival: float, at_worst: float) -> float:
    """The shift in log odds that multiplies survival by `at_worst` (Tables B.13, B.15, B.16, B.21).

    A pressure adds this shift times its index, which is 1 at worst and 0 on average.
    """
    return logit(at_worst * survival) - logit(survival)


class Survival(Model):
    """The four rates when every pressure is absent or at its average."""

    adult_survival: float = rate(0.88, "per year, from age 1")
    immature_survival: float = rate(0.51, "from fledging to the end of the year")
    chick_survival: float = rate(0.59, "from hatching to fledging")
    egg_survival: float = rate(0.648, "from laying to hatching")

    def require_length(self, count: int, meaning: str, *names: str) -> None:
        for name in names:
            if (found := len(getattr(self, name))) != count:
                raise MseError(f"{self.name}.{name} has {found} values; give {count}, {meaning}")

    def require_months(self, *names: str) -> None:
        self.require_length(12, "one for each month from January", *names)

    def require_shares(self, name: str) -> None:
        if abs((total := sum(getattr(self, name))) - 1) > 1e-3:
            raise MseError(f"{self.name}.{name} adds up to {total:g}; its shares must add up to 1")

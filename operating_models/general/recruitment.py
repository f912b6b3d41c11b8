"""Stock-recruit curves, and the regimes that a stock's recruitment moves between."""

from math import exp, inf, log

from mse import Model, MseError, assumed, memory
from operating_models.fish.stock import NEXT_TO_NOTHING, hockey_stick
from operating_models.general.schedules import List

CURVES = ("beverton-holt", "ricker", "hockey-stick")
OF_A_REGIME = ("curve_a", "curve_b", "regime_scale", "regime_sd")
SWITCHES = ("regime_years", "regime_duration", "regime_biomass")


def expected_recruits(curve: str, a: float, b: float, spawners: float) -> float:
    """Beverton-Holt: aS / (b + S). Ricker: aS exp(-bS). Hockey-stick: a min(S, b)."""
    if curve == "beverton-holt":
        return a * spawners / max(b + spawners, NEXT_TO_NOTHING)
    if curve == "ricker":
        return a * spawners * exp(-b * spawners)
    return hockey_stick(spawners, a * b, b)


def equilibrium_recruits(curve: str, a: float, b: float, spawners_per_recruit: float) -> float:
    """Where the curve meets S = R x spawners per recruit, or 0 if the stock cannot last."""
    per_recruit = max(spawners_per_recruit, NEXT_TO_NOTHING)
    if curve == "beverton-holt":
        return max(0.0, a - b / per_recruit)
    if curve == "ricker":
        return max(0.0, log(a * per_recruit) / (b * per_recruit))
    return a * b if a * per_recruit >= 1 else 0.0


def from_steepness(curve: str, h: float, recruits: float, spawners: float) -> tuple[float, float]:
    """a and b of the curve through the unfished point with a share h of R0 at 20% of SSB0."""
    if curve == "beverton-holt":
        return 4 * h * recruits / (5 * h - 1), spawners * (1 - h) / (5 * h - 1)
    if curve == "ricker":
        compensation = 1.25 * log(5 * h)
        return exp(compensation) * recruits / spawners, compensation / spawners
    hinge = 0.2 * spawners / h
    return recruits / hinge, hinge


class Recruitment(Model):
    """A list that belongs to the regimes has a value for each, or one for them all."""

    stock_recruit: str = assumed("beverton-holt", choices=CURVES)
    unfished_recruitment: float = assumed(0.0, "fish", "R0, which has no default", low=0)
    steepness: float = assumed(0.7, "", "share of R0 at 20% of unfished SSB", low=0.2001, high=100)
    curve_a: List = assumed((), "", "with curve_b, in place of R0 and steepness", low=0)
    curve_b: List = assumed((), low=0)
    recruitment_sd: float = assumed(0.0, "log sd", "no noise", low=0, high=3)
    recruitment_correlation: float = assumed(0.0, "", "from year to year", low=-1, high=1)
    recruitment_residuals: List = assumed((), "log", "to resample", low=-20, high=20)

    regime_scale: List = assumed((), "ratio", "multiplies each regime's recruits", low=1e-6)
    regime_sd: List = assumed((), "log sd", "none: recruitment_sd", low=0, high=3)
    regime_years: List = assumed((), "year", "in which the next regime starts")
    regime_duration: List = assumed((), "years", "each regime's mean length", low=1, high=inf)
    regime_biomass: List = assumed((), "tonnes", "SSB that starts the next regime", low=0, high=inf)
    regime_returns: bool = assumed(True, "", "whether a regime ends when SSB falls back")
    reference_regime: int = assumed(1, "", "of MSY and SSB0", low=1)

    fitted_curve = memory(size=2)  # a and b, from steepness
    regime_now = memory()  # counted from 0
    regime_before = memory()

    @property
    def regimes(self) -> int:
        return max(
            1, len(self.curve_a), len(self.curve_b), len(self.regime_scale), len(self.regime_sd)
        )

    def of_regime(self, name: str, regime: int, usual: float) -> float:
        if len(getattr(self, name)) == 0:
            return usual
        return float(getattr(self, name)[regime % len(getattr(self, name))])

    def curve(self, regime: int) -> tuple[float, float]:
        """a and b. Every curve is in proportion to a."""
        a = self.of_regime("curve_a", regime, self.fitted_curve[0])
        b = self.of_regime("curve_b", regime, self.fitted_curve[1])
        return a * self.of_regime("regime_scale", regime, 1.0), b

    def regime_in(self, year: int) -> int:
        """By `regime_years`. After the last regime comes the first."""
        changes = 0
        for each in range(len(self.regime_years)):
            changes += 1 if year >= self.regime_years[each] else 0
        return changes % self.regimes

    def regime_after(self, chance: float) -> int:
        """By `regime_duration`: a regime of mean length d ends with probability 1 / d a year."""
        regime = int(self.regime_before)
        ends = chance * self.of_regime("regime_duration", regime, inf) < 1
        return (regime + 1) % self.regimes if ends else regime

    def regime_at(self, spawners: float) -> int:
        """By `regime_biomass`."""
        reached = 0
        for each in range(len(self.regime_biomass)):
            reached += 1 if spawners >= self.regime_biomass[each] else 0
        return reached if self.regime_returns else max(reached, int(self.regime_before))

    def validate(self) -> None:
        name = self.name
        if self.curve_a or self.curve_b:
            if self.unfished_recruitment > 0:
                raise MseError(f"give {name} unfished_recruitment or curve_a and curve_b, not both")
            flat = self.stock_recruit == "beverton-holt"
            if not (self.curve_a and self.curve_b and all(self.curve_a)) or not (
                flat or all(self.curve_b)
            ):
                raise MseError(f"{name}.curve_a and curve_b must both be given, and above 0")
            if self.parameters()["steepness"] != vars(Recruitment)["steepness"]:
                raise MseError(f"{name}.steepness has no effect beside curve_a and curve_b")
        elif self.unfished_recruitment == 0:
            raise MseError(f"{name}.unfished_recruitment has no value; set it to R0, in fish")
        if self.stock_recruit == "beverton-holt" and self.steepness > 1:
            raise MseError(f"{name}.steepness must be at most 1 for a Beverton-Holt curve")
        self._check_regimes()

    def _check_regimes(self) -> None:
        name, regimes = self.name, self.regimes
        for parameter in (*OF_A_REGIME, "regime_duration"):
            if (count := len(getattr(self, parameter))) not in (0, 1, regimes):
                raise MseError(f"{name}.{parameter} has {count} values for {regimes} regime(s)")
        switches = [each for each in SWITCHES if getattr(self, each)]
        if len(switches) != (regimes > 1):
            raise MseError(
                f"{name} has {regimes} regime(s) and {len(switches)} way(s) to switch. Several "
                f"regimes need a value each in one of {', '.join(OF_A_REGIME)}, "
                f"and just one of {', '.join(SWITCHES)}"
            )
        if self.regime_biomass and len(self.regime_biomass) != regimes - 1:
            raise MseError(f"{name}.regime_biomass needs a value for each regime but the first")
        for parameter in ("regime_years", "regime_biomass"):
            if list(getattr(self, parameter)) != sorted(getattr(self, parameter)):
                raise MseError(f"{name}.{parameter} must rise")
        if self.reference_regime > regimes:
            raise MseError(f"{name}.reference_regime must be at most {regimes}")

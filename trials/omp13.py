"""Interim OMP-13 and the penguins of Robben Island, as in Robinson 2013, chapter 5."""

from dataclasses import replace

from mse import Scenario, Trial, published
from operating_models.robben.variations import changes, colony_values
from trials.fishery import fishery_2012
from trials.islands import with_islands
from trials.robben import with_robben


def trial() -> Trial:
    """Interim OMP-13 from 2013, with sardine distributed as before 1999 or as since."""
    return replace(
        with_islands(with_robben(fishery_2012(), uncertain=False), {"robben": "robben"}),
        name="omp13",
        description="Interim OMP-13 and Robben Island's penguins, for two sardine distributions.",
        scenarios=(_west(1984, 1998), _west(1999, 2012)),
    )


def robustness() -> Trial:
    """Table 5.2's variations of the penguin model, each at its own best fit."""
    base, west = trial(), _west(1984, 1998).settings
    scenarios = tuple(
        Scenario(
            name,
            {**west, **{f"robben.{path}": value for path, value in colony_values(name).items()}},
            role="reference" if name == "base" else "robustness",
            description="Refitted with " + ", ".join(f"{k} = {v}" for k, v in change.items()),
        )
        for name, change in changes().items()
    )
    return replace(
        base,
        name="omp13-robustness",
        description="Interim OMP-13, with the penguin model varied as in Robinson 2013, Table 5.2.",
        scenarios=scenarios,
        draws=(),
    )


def _west(first: int, last: int) -> Scenario:
    source = "Robinson 2013, section 5.2"
    return Scenario(
        f"west-{first}-{last}",
        {
            "west.first_sample_year": published(first, source=source),
            "west.last_sample_year": published(last, source=source),
        },
        description=f"The share of sardine west of Cape Agulhas is drawn from {first}-{last}.",
    )

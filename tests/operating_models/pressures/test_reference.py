"""The compiled colony against a slow one, written from the thesis in another way.

The reference keeps the seven fledgling subclasses, follows each brood through Table 5.2 as a
Markov chain, looks food up with `np.interp`, and takes its distributions from SciPy.
"""

from collections import defaultdict

import numpy as np
import pytest
from scipy import stats
from scipy.special import expit, logit

from operating_models.pressures.colony import PressureColony

YEARS = 8
LAYING = [0.23] * 3 + [0.09] * 3 + [0.04] + [0] * 5
COLD = [0.25] * 3 + [0.5] * 2 + [1] * 3 + [0.5] * 2 + [0.25] * 2
HEAT = [1] * 2 + [0.5] * 3 + [0.25] * 3 + [0.5] * 3 + [1]
SIZES = dict.fromkeys(("shark", "land_predator", "breeding"), 1) | {"maturity": 3, "relaying": 3}
SIZES |= dict.fromkeys(
    ("catastrophic_spill", "chronic_spill", "flood", "heat", "cold", "biomass", "clutch"), 12
)


def normal(chance, low, high, mean, sd):
    return stats.truncnorm.ppf(chance, (low - mean) / sd, (high - mean) / sd, mean, sd)


def poisson(chance, mean):
    return stats.poisson.ppf(chance * stats.poisson.cdf(2, mean), mean)


def survival(usual, *pressures):
    shifts = (index * (logit(usual * worst) - logit(usual)) for worst, index in pressures)
    return expit(logit(usual) + sum(shifts))


def reference(chances, zone_1, zone_2, catch, start, capacity, levers):
    record = PressureColony()
    m1, sd1, m2, sd2 = (
        record.zone_1_median,
        record.zone_1_sd,
        record.zone_2_median,
        record.zone_2_sd,
    )
    knots = np.array([0, record.zone_2_least, m2, m2 + 2 * sd2, m2 + 3 * sd2])
    levels = [-1, -0.25, 0, 0.25, 1]
    energy = [m2, m2, *zone_2]
    s = 0.88
    two = start / (1 + s + s**2 + s**3 + s**4 / (1 - s))
    birds = np.array([[two / s, two, two * s, two * s**2, two * s**3 / (1 - s)], np.zeros(5)])
    for year in range(YEARS):
        u = {name: values[year] for name, values in chances.items()}
        z_adult = np.interp(energy[year + 2] + energy[year + 1], 2 * knots, levels)
        z_breed = np.interp(energy[year + 1] + energy[year], 2 * knots, levels)
        z_young = np.interp(energy[year + 2], knots, levels)
        sharks = normal(u["shark"][0], -1, 1, 0, 0.3)
        cats = max(-1, normal(u["land_predator"][0], -1, 1, 0, 0.3) - 0.5 * levers[1])
        reach, sd = np.array([0.05, 0.3, 0.065]), np.array([0.05, 0.03, 0.065])
        mature = [0, *np.add([0.05, 0.33, 0.74], normal(u["maturity"], -reach, reach, 0, sd)), 1]
        low, sd = np.array([-0.303, -0.218, -0.218]), np.array([0.101, 0.153, 0.114])
        relay = np.add([0.305, 0.218, 0.218], normal(u["relaying"], low, 3 * sd, 0, sd))
        adults = birds[:, 1:].sum()
        shift = 0.1 * z_breed + (-0.1 if adults < 200 else 0.2 if adults < 1500 else 0)
        breeding = 0.834 + normal(u["breeding"][0], -0.15, 0.166, shift, 0.05)
        breeding = np.array([breeding - 0.6 * (adults > capacity), 0.2])
        first, second = defaultdict(lambda: np.zeros(2)), defaultdict(lambda: np.zeros(2))
        clutch, broods, young = 1.5, {}, {}
        biomass = normal(
            u["biomass"], max(0, zone_1[year] - 3 * sd1), zone_1[year] + 3 * sd1, zone_1[year], sd1
        )
        floods, heat, cold = (
            poisson(u[k], 1 / m) for k, m in (("flood", 60), ("heat", 36), ("cold", 40))
        )
        for month in range(12):
            big = u["catastrophic_spill"][month] > stats.poisson.pmf(0, 1 / 600)
            small = u["chronic_spill"][month] < 0.25 * (1 - levers[0])
            left = biomass[month] - catch[year] / 6 * (3 <= month <= 8)
            z1 = np.interp(left, [0, *(m1 + sd1 * np.arange(4))], [-1, 0, 0.33, 0.67, 1])
            pressures = [(0.85, cats), (0.9, sharks), (0.5, -z1)]
            pressures += [(0.5, heat[month] * HEAT[month]), (0.7, cold[month] * COLD[month])]
            nests = first[month] + second[month]
            adults = birds[:, 1:].sum()
            parents = 2 * np.array([nests.sum(), np.sum(list(broods.values()))]) / adults
            kept = (1 - 0.24 * big * parents) * (1 - 0.008 * small * parents)
            kept *= 1 - 0.4 * floods[month]
            e = survival(0.648, *pressures) * kept[0]
            c = (survival(0.59, *pressures) * np.array([1, 0.5])) ** (1 / 3) * kept[1]

            for months_left in young:
                young[months_left] *= (1 - 0.1 * big) * (1 - 0.0006 * small)
                young[months_left] *= survival(0.51, (0.8, sharks), (0.7, -z_young)) ** (
                    1 / months_left
                )
            relaying = np.zeros(2)
            for hatched, (only, both, one_left) in list(broods.items()):
                lost = only * (1 - c) + 1.38 * (both * (1 - c) ** 2 + one_left * (1 - c))
                only, both, one_left = only * c, both * c * c, one_left * c + 2 * both * c * (1 - c)
                broods[hatched] = only, both, one_left
                relaying += relay[1] * lost
                if month == hatched + 3:
                    del broods[hatched]
                    relaying += relay[2] * (only + 0.77 * (both + one_left))
                    young[11 - month] = (only + 2 * both + one_left).sum()
            if 1 <= month <= 7:
                n2 = nests * (clutch - 1)
                n1 = nests - n2
                broods[month] = n1 * e + 2 * n2 * e * (1 - e), n2 * e * e, np.zeros(2)
                relaying += relay[0] * (n1 * (1 - e) + n2 * (1 - e) ** 2)
            second[month + 2] = relaying * (month <= 5)
            first[month + 1] = birds @ mature / 2 * breeding * LAYING[month]
            clutch = 1.81 + 0.11 * u["clutch"][month]

            yearly = survival(0.88, (0.8, sharks), (0.8, -z_adult))
            deaths = birds * (1 - yearly ** (1 / 12) * (1 - 0.24 * big) * (1 - 0.008 * small))
            lowered = expit(logit(yearly) - 0.24 * big - 0.008 * small)
            cleaned = np.maximum(0, 0.9 * (deaths[0] - birds[0] * (1 - lowered ** (1 / 12))))
            birds = birds - deaths + [np.zeros(5), cleaned]
        yearlings = [sum(young.values()), 0]
        birds = np.column_stack([yearlings, birds[:, :3], birds[:, 3:].sum(axis=1)])
        yield birds[:, 1:].sum(), birds[1, 1:].sum()


@pytest.mark.parametrize(
    ("start", "capacity", "levers"),
    [(3500, 3e6, (0, 0)), (1400, 3e6, (0.5, 1)), (190, 3e6, (1, 0.5)), (3500, 3000, (0, 0))],
    ids=["usual", "low", "allee", "crowded"],
)
def test_every_pressure_at_once_matches_the_reference(simulate, start, capacity, levers):
    generator = np.random.default_rng(start)
    chances = {name: generator.random((YEARS, size)) for name, size in SIZES.items()}
    for rare in ("flood", "heat", "cold"):
        chances[rare] **= 0.03
    chances["catastrophic_spill"][[1, 4], [3, 6]] = 0.9999
    paths = simulate(
        "all",
        years=YEARS,
        replicates=1,
        levers=levers,
        deviates={f"colony.{name}_chance": u.reshape(-1, 1) for name, u in chances.items()},
        initial_adults=start,
        carrying_capacity=capacity,
    )
    food = (paths[name][:, 0] for name in ("zone_1_biomass", "zone_2_energy", "colony_local_catch"))
    adults, rehabilitated = zip(*reference(chances, *food, start, capacity, levers), strict=True)
    assert paths["colony_adults"][:, 0] == pytest.approx(adults, rel=1e-6)
    assert paths["colony_rehabilitated_adults"][:, 0] == pytest.approx(rehabilitated, rel=1e-6)

"""The base scenario of the `omp08` trial, one replicate at a time, as plainly as it can be written.

It imports nothing from the product. The tests run it as Python to check the engine, and the
benchmark compiles it with numba as the scalar loop to beat. Arguments are records of parameters
(`fleet`, `sardine`, ...), of one replicate's deviates (`once`, and `noise` by year), and of
results. Masses are tonnes.
"""

from math import exp, log, sqrt

import numpy as np
from numba.extending import register_jitable

RESULTS = np.dtype(
    [
        (name, float)
        for name in (
            "sardine_biomass",
            "anchovy_biomass",
            "sardine_survey",
            "anchovy_survey",
            "sardine_recruits",
            "anchovy_recruits",
            "sardine_tac",
            "anchovy_tac",
            "sardine_tab",
            "sardine_catch",
            "anchovy_catch",
            "sardine_bycatch",
            "robben_adults",
            "robben_moult_count",
        )
    ]
)
# A stock's state is one array: numbers at ages 0 to 5, then what is particular to the replicate.
PLATEAU, HINGE, SD, DEVIATION, SCALE = range(6, 11)

plain = register_jitable(error_model="numpy", forceinline=True)


@plain
def bounded(value, low, high):
    return min(max(value, low), high)


@plain
def exceptional(biomass, threshold):
    return bounded((biomass / threshold - 0.25) / 0.75, 0.0, 1.0) ** 2


@plain
def weighed(fish, stock, share):
    total = 0.0
    for age in range(len(stock.weight)):
        total += fish[age + 1] * stock.weight[age] * share[age]
    return total


@plain
def median_recruits(fish, stock):
    return fish[PLATEAU] * min(1.0, weighed(fish, stock, stock.maturity) / fish[HINGE])


@plain
def spawn(fish, stock, z):
    rho = stock.recruitment_correlation
    fish[DEVIATION] = rho * fish[DEVIATION] + sqrt(1 - rho * rho) * z
    fish[0] = median_recruits(fish, stock) * exp(fish[SD] * fish[DEVIATION])
    fish[0] = min(fish[0], stock.largest_recruitment)


@plain
def november_2006(fish, stock, z):
    """Draw the replicate's stock, and the year class that the real May 2007 survey counted."""
    fish[SCALE] = exp(stock.scale_spread * z.scale_error)
    plateau = fish[SCALE] * exp(stock.plateau_spread * z.plateau_error + stock.plateau_spread**2)
    fish[PLATEAU] = stock.median_recruitment * plateau
    fish[HINGE] = stock.hinge * plateau * exp(stock.hinge_spread * z.hinge_error)
    spread = stock.variability_spread
    fish[SD] = stock.recruitment_sd * exp(spread * z.variability_error + spread**2)
    fish[DEVIATION] = stock.deviation_at_start
    start = fish[SCALE] * exp(stock.start_spread * z.start_error)
    for age in range(len(stock.weight)):
        fish[age + 1] = stock.numbers_at_start[age] * start

    rho = stock.recruitment_correlation
    expected = log(median_recruits(fish, stock)) + fish[SD] * rho * fish[DEVIATION]
    surprise = log(stock.known_recruits * fish[SCALE]) + stock.juvenile_mortality * 6.5 / 12
    signal = fish[SD] * sqrt(1 - rho * rho) / stock.known_recruits_error
    precision = 1 + signal**2
    mean = signal * (surprise - expected) / stock.known_recruits_error / precision
    spawn(fish, stock, mean + z.first_recruitment_noise / sqrt(precision))


@plain
def die(fish, stock, juveniles, adults):
    fish[0] *= juveniles
    for age in range(len(stock.weight)):
        fish[age + 1] *= adults


@plain
def remove(fish, stock, adult_tonnes, recruit_tonnes):
    if adult_tonnes > 0:
        rate = adult_tonnes / weighed(fish, stock, stock.selectivity)
        for age in range(len(stock.weight)):
            fish[age + 1] -= fish[age + 1] * stock.selectivity[age] * rate
    fish[0] -= recruit_tonnes / stock.recruit_weight


@plain
def birthday(fish, stock, z):
    """Age the stock, spawn, and give its 1+ biomass."""
    oldest = len(stock.weight)
    fish[oldest] += fish[oldest - 1]
    biomass = fish[oldest] * stock.weight[oldest - 1]
    for age in range(oldest - 1, 0, -1):
        fish[age] = fish[age - 1]
        biomass += fish[age] * stock.weight[age - 1]
    spawn(fish, stock, z)
    return biomass


@plain
def anchovy_index(omp, recruitment, survey):
    emphasis = omp.recruit_emphasis
    return omp.base_tac * (emphasis * recruitment + (1 - emphasis) * survey / omp.mean_survey)


@plain
def sardine_rule(omp, survey, last_tac):
    if survey < omp.sardine_threshold:
        return omp.sardine_minimum * exceptional(survey, omp.sardine_threshold)
    least = (1 - omp.sardine_largest_cut) * min(last_tac, omp.sardine_two_tier)
    tac = bounded(max(omp.beta * survey, least), omp.sardine_minimum, omp.sardine_maximum)
    weight = min(1.0, (survey - omp.sardine_threshold) / omp.smoothing_width)
    return (1 - weight) * omp.sardine_minimum + weight * tac


@plain
def safeguarded(omp, tac, awarded, survey, recruits, caught):
    """An anchovy TAC, cut if next November's projected biomass would be too low."""
    m = omp.anchovy_mortality
    left = recruits * exp(-m / 12) - max(0.0, tac - caught) / omp.anchovy_recruit_weight
    young = max(0.0, left) * exp(-m * 4.5 / 12) * omp.anchovy_weight_at_one
    old = survey / omp.anchovy_weight_at_one * exp(-m) * omp.anchovy_weight_at_two
    return max(awarded, tac * exceptional(young + old, omp.anchovy_threshold))


@plain
def penguin_year(birds, robben, west_survey, z):
    """Advance the females by a year, and give the adults of both sexes at the moult."""
    prey = west_survey / robben.prey_scale
    rise = 1 + exp(min(700.0, (prey - robben.gamma) / robben.delta))
    f = robben.alpha + (robben.beta - robben.alpha) / rise
    sigma = sqrt(exp(min(700.0, (robben.sigma_tilde / f) ** 2)) - 1)
    m = robben.minimum_mortality + f * exp(min(700.0, sigma * z.mortality_noise))
    m = min(m, robben.maximum_mortality)
    adults = 2 * (birds[1] + birds[2] + birds[3] + birds[4]) * exp(-m * 11 / 12)
    breeders, survival = birds[3] + birds[4], exp(-m)
    birds[4] = breeders * survival
    for age in range(3, 0, -1):
        birds[age] = birds[age - 1] * survival
    birds[0] = 0.5 * robben.maximum_success * robben.eta * breeders * exp(-m * 4 / 12)
    return adults


@plain
def replicate(omp, fleet, sardine, anchovy, west, robben, once, noise, results):
    """One replicate from 2007, whose TACs are the real landings that `results[0]` arrives with."""
    s, a, birds = np.zeros(11), np.zeros(11), robben.numbers_at_start.copy()
    november_2006(s, sardine, once.sardine)
    november_2006(a, anchovy, once.anchovy)
    s_young, s_old = exp(-sardine.juvenile_mortality / 8), exp(-sardine.adult_mortality / 8)
    a_young, a_old = exp(-anchovy.juvenile_mortality / 8), exp(-anchovy.adult_mortality / 8)
    sardine_tac, anchovy_tac = results[0].sardine_tac, results[0].anchovy_tac
    normal_tac, tab = anchovy_tac, np.inf
    bs = ba = cut = floor = gamma = tac1 = tac2 = tac3 = index = 0.0

    for year in range(len(results)):
        z, out, managed = noise[year], results[year], year > 0
        if managed:
            cut = omp.floor + (1 - omp.floor) * min(1.0, (bs + ba) / omp.threshold)
            gamma = 0.1 + 0.1 / (1 + exp(-0.0025 * (bs / 1000 - 2000)))
            sardine_tac = cut * sardine_rule(omp, bs, sardine_tac)
            sardine_tac *= 0.5 if bs < omp.sardine_threshold else 1.0
            last = normal_tac if normal_tac > 0 else anchovy_tac
            floor = (1 - omp.anchovy_largest_cut) * min(last, omp.anchovy_two_tier)
            floor = max(omp.anchovy_minimum, floor)
            tac1 = omp.alpha * omp.initial_caution * anchovy_index(omp, 1.0, ba)
            tac1 = bounded(tac1, floor, omp.anchovy_normal_maximum)
            anchovy_tac = tac1 = cut * tac1 * exceptional(ba, omp.anchovy_threshold)
            tab = gamma * anchovy_tac + omp.fixed_bycatch

        sardine_catch = anchovy_catch = bycatch = young_catch = early_catch = ratio = 0.0
        for pulse in range(4):
            if pulse == 2:
                for_may = (
                    exp(-sardine.juvenile_mortality / 24),
                    exp(-anchovy.juvenile_mortality / 24),
                )
                out.sardine_recruits = s[0] * for_may[0] * sardine.recruit_survey_bias / s[SCALE]
                out.anchovy_recruits = a[0] * for_may[1] * anchovy.recruit_survey_bias / a[SCALE]
                out.sardine_recruits *= exp(
                    sardine.recruit_survey_error * z.sardine.recruit_survey_noise
                )
                out.anchovy_recruits *= exp(
                    anchovy.recruit_survey_error * z.anchovy.recruit_survey_noise
                )
                early_catch = young_catch
            if pulse == 2 and managed:
                if bs < omp.sardine_threshold:
                    good = min(1.0, out.sardine_recruits / omp.sardine_good_recruitment)
                    sardine_tac = 2 * sardine_tac * (0.5 + 0.6 * good)
                m = omp.anchovy_mortality
                born = out.anchovy_recruits * exp(m * 6.5 / 12)
                born += early_catch / omp.anchovy_recruit_weight * exp(m * 4.5 / 12)
                index = anchovy_index(omp, born / omp.mean_recruitment, ba)
                most = min(omp.anchovy_normal_maximum, tac1 + omp.largest_revision)
                tac2 = bounded(omp.alpha * index, max(floor, tac1), most)
                tac2 = safeguarded(omp, tac2, tac1, ba, out.anchovy_recruits, early_catch)
                anchovy_tac = normal_tac = tac2 = max(tac1, cut * tac2)
                seen = out.sardine_recruits * omp.sardine_recruit_weight
                seen /= max(1.0, out.anchovy_recruits * omp.anchovy_recruit_weight)
                r = (seen + ratio) / 2
                tab = max(gamma, r) * tac1 + r * (tac2 - tac1) + omp.fixed_bycatch
            if pulse == 3 and managed:
                most = min(omp.anchovy_maximum, tac2 + omp.largest_addition)
                tac3 = bounded(omp.additional_ratio * omp.alpha * index, tac2, most)
                tac3 = safeguarded(omp, tac3, tac2, ba, out.anchovy_recruits, early_catch)
                anchovy_tac = tac3 = max(tac2, cut * tac3)
                tab += min(omp.largest_added_bycatch, gamma * (tac3 - tac2))

            die(s, sardine, s_young, s_old)
            die(a, anchovy, a_young, a_old)
            young_sardine = s[0] * sardine.recruit_weight
            young_anchovy = a[0] * anchovy.recruit_weight
            if pulse == 0 and managed:
                ratio = fleet.shoaling * young_sardine / max(young_anchovy, 1.0)
                ratio *= exp(fleet.bycatch_sd * z.fleet.bycatch_noise)
                ratio = min(ratio, fleet.largest_bycatch_ratio)
            most = fleet.largest_harvest
            wanted = max(0.0, fleet.sardine_season[pulse] * sardine_tac - sardine_catch)
            directed = min(wanted, most * weighed(s, sardine, sardine.selectivity))
            wanted = max(0.0, fleet.anchovy_season[pulse] * anchovy_tac - anchovy_catch)
            old = fleet.anchovy_adult_share[pulse] * wanted
            young = min(wanted - old, most * young_anchovy)
            old = min(old, most * weighed(a, anchovy, anchovy.selectivity))
            killed = min(ratio * (old + young), most * young_sardine)
            killed = min(killed, max(0.0, fleet.largest_bycatch - bycatch))
            if killed > max(0.0, tab - bycatch):
                killed = max(0.0, tab - bycatch)
                fished = killed / (ratio * (old + young))
                old, young = old * fished, young * fished
            remove(s, sardine, directed, killed)
            remove(a, anchovy, old, young)
            sardine_catch += directed
            anchovy_catch += old + young
            young_catch += young
            bycatch += killed
            die(s, sardine, s_young, s_old)
            die(a, anchovy, a_young, a_old)

        out.sardine_biomass = birthday(s, sardine, z.sardine.recruitment_noise)
        out.anchovy_biomass = birthday(a, anchovy, z.anchovy.recruitment_noise)
        bs = out.sardine_biomass * sardine.survey_bias / s[SCALE]
        ba = out.anchovy_biomass * anchovy.survey_bias / a[SCALE]
        bs *= exp(sardine.survey_error * z.sardine.survey_noise)
        ba *= exp(anchovy.survey_error * z.anchovy.survey_noise)
        sample = int(z.west.pick * (west.last_sample_year - west.first_sample_year + 1))
        share = west.shares[int(west.first_sample_year) - 1984 + sample]
        out.robben_adults = penguin_year(birds, robben, share * bs, z.robben)
        count_error = exp(robben.count_sd * z.robben.count_noise)
        out.robben_moult_count = robben.counted_share * out.robben_adults * count_error
        out.sardine_survey, out.anchovy_survey = bs, ba
        out.sardine_tac, out.anchovy_tac, out.sardine_tab = sardine_tac, anchovy_tac, tab
        out.sardine_catch, out.anchovy_catch = sardine_catch, anchovy_catch
        out.sardine_bycatch = bycatch


def simulate(omp, fleet, sardine, anchovy, west, robben, once, noise, results):
    """Every replicate. `robben`, `once`, `noise` and `results` have a row for each."""
    for i in range(len(results)):
        replicate(omp, fleet, sardine, anchovy, west, robben[i], once[i], noise[i], results[i])

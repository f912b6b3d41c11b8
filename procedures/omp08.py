"""OMP-08, the joint procedure for sardine and anchovy, reconstructed.

The official specification is not available. The sardine rule has the form of Robinson 2013,
eq. 5.1; the anchovy and bycatch rules are assumed. Masses are tonnes and recruits are fish.
"""

from math import exp

from mse import Advice, Data, MseError, Procedure, assumed, derived, published

SPECIFICATION = "OMP-08 (de Moor and Butterworth 2008)"
RECONSTRUCTED = "reconstructed"


def clip(value: float, low: float, high: float) -> float:
    """`value` kept within the limits. Where they cross, the upper one holds."""
    return min(max(value, low), high)


def exceptional_share(biomass: float, threshold: float) -> float:
    """What is left of a TAC in exceptional circumstances: clip((B/T - 0.25) / 0.75, 0, 1)^2."""
    return clip((biomass / threshold - 0.25) / 0.75, 0.0, 1.0) ** 2


class OMP08(Procedure):
    """OMP-08, reconstructed: a sardine TAC, three anchovy TACs and three sardine bycatch limits.

    If a November survey was missed, the rules use the last estimate less a discount. If a May
    survey was missed, the December advice stands for the year.
    """

    beta: float = derived(0.097, "proportion", "the 2012 TAC over the 2011 survey", low=0)
    sardine_minimum: float = derived(90_000.0, "tonnes", "the TACs of 2009 and 2011", low=0)
    sardine_maximum: float = assumed(500_000.0, "tonnes", "as in Interim OMP-13", low=0)
    sardine_largest_cut: float = assumed(0.2, "proportion", "as in Interim OMP-13", low=0, high=1)
    sardine_two_tier: float = assumed(255_000.0, "tonnes", "as in Interim OMP-13", low=0)
    sardine_threshold: float = published(300_000.0, "tonnes", SPECIFICATION, low=1)
    smoothing_width: float = assumed(500_000.0, "tonnes", RECONSTRUCTED, low=1)
    sardine_good_recruitment: float = assumed(17e9, "fish", "earns the whole June top-up", low=1)

    alpha: float = assumed(0.78, "ratio", RECONSTRUCTED, low=0)
    additional_ratio: float = assumed(
        1.5, "ratio", "the additional season's alpha over alpha", low=0
    )
    anchovy_minimum: float = assumed(120_000.0, "tonnes", RECONSTRUCTED, low=0)
    anchovy_normal_maximum: float = published(600_000.0, "tonnes", SPECIFICATION, low=0)
    anchovy_maximum: float = published(600_000.0, "tonnes", SPECIFICATION, low=0)
    anchovy_largest_cut: float = published(0.25, "proportion", SPECIFICATION, low=0, high=1)
    anchovy_two_tier: float = published(330_000.0, "tonnes", SPECIFICATION, low=0)
    anchovy_threshold: float = published(400_000.0, "tonnes", SPECIFICATION, low=1)
    initial_caution: float = assumed(0.85, "proportion", "before recruitment is known", low=0)
    largest_revision: float = assumed(150_000.0, "tonnes", RECONSTRUCTED, low=0)
    largest_addition: float = assumed(120_000.0, "tonnes", RECONSTRUCTED, low=0)
    base_tac: float = assumed(300_000.0, "tonnes", "the index at average abundance", low=0)
    recruit_emphasis: float = assumed(0.7, "proportion", "of the index", low=0, high=1)
    mean_survey: float = assumed(1_380_280.0, "tonnes", "November anchovy, 1984-99", low=1)
    mean_recruitment: float = assumed(198e9, "fish", "anchovy, back-calculated, 1984-99", low=1)

    fixed_bycatch: float = assumed(3_500.0, "tonnes", "the part of the TAB that is constant", low=0)
    largest_added_bycatch: float = assumed(2_000.0, "tonnes", "in the additional season", low=0)

    # What the rules believe about the fish, whatever the operating model holds.
    anchovy_mortality: float = assumed(0.9, "per year", "at all ages", low=0, high=5)
    anchovy_recruit_weight: float = assumed(5.5e-6, "tonnes", "when caught", low=1e-9)
    anchovy_weight_at_one: float = assumed(9.7e-6, "tonnes", "in November", low=1e-9)
    anchovy_weight_at_two: float = assumed(13.7e-6, "tonnes", "in November", low=1e-9)
    sardine_recruit_weight: float = assumed(13e-6, "tonnes", "when caught", low=1e-9)

    missed_survey_discount: float = assumed(0.2, "proportion", "our own fallback", low=0, high=1)

    def initial(self, data: Data, advice: Advice) -> None:
        """December: from the November surveys."""
        sardine, anchovy = self.sardine_survey(data), self.anchovy_survey(data)
        advice.sardine_tac = self.directed_sardine(sardine, data.sardine_tac[-1])
        advice.sardine_exceptional = 1.0 if sardine < self.sardine_threshold else 0.0

        tac = self.alpha * self.initial_caution * self.index(1.0, anchovy)
        tac = clip(tac, self.anchovy_floor(data, -1), self.normal_maximum())
        advice.anchovy_tac = tac * exceptional_share(anchovy, self.anchovy_threshold)
        advice.anchovy_normal_tac = advice.anchovy_tac
        advice.anchovy_exceptional = 1.0 if anchovy < self.anchovy_threshold else 0.0
        advice.sardine_tab = self.initial_tab(data, advice.anchovy_tac)

    def revised(self, data: Data, advice: Advice) -> None:
        """June: from the May recruit survey."""
        if self.may_survey_missed(data):
            return
        if self.sardine_survey(data) < self.sardine_threshold:
            recruitment = min(1.0, data.sardine_recruits[-1] / self.sardine_good_recruitment)
            advice.sardine_tac *= (0.5 + 0.6 * recruitment) / 0.5

        awarded = advice.anchovy_tac
        tac = clip(
            self.alpha * self.index(self.recruitment(data), self.anchovy_survey(data)),
            max(self.anchovy_floor(data, -2), awarded),
            min(self.normal_maximum(), awarded + self.largest_revision),
        )
        self.raise_anchovy(data, advice, tac)
        advice.anchovy_normal_tac = advice.anchovy_tac
        advice.sardine_tab = self.revised_tab(data, awarded, advice.anchovy_tac)

    def final(self, data: Data, advice: Advice) -> None:
        """September: the additional anchovy season."""
        if self.may_survey_missed(data):
            return
        awarded = advice.anchovy_tac
        index = self.index(self.recruitment(data), self.anchovy_survey(data))
        tac = clip(
            self.additional_ratio * self.alpha * index,
            awarded,
            min(self.anchovy_maximum, awarded + self.largest_addition),
        )
        self.raise_anchovy(data, advice, tac)
        advice.sardine_tab = self.final_tab(data, advice.sardine_tab, awarded, advice.anchovy_tac)

    def directed_sardine(self, survey: float, last_tac: float) -> float:
        """December's award: half the TAC in exceptional circumstances, and otherwise all of it."""
        if survey < self.sardine_threshold:
            return 0.5 * self.sardine_minimum * exceptional_share(survey, self.sardine_threshold)
        floor = (1.0 - self.sardine_largest_cut) * min(last_tac, self.sardine_two_tier)
        tac = clip(max(self.beta * survey, floor), self.sardine_minimum, self.sardine_maximum)
        blend = min(1.0, (survey - self.sardine_threshold) / self.smoothing_width)
        return self.sardine_minimum + blend * (tac - self.sardine_minimum)

    def index(self, recruitment: float, survey: float) -> float:
        """300,000 * (0.7 * R + 0.3 * BA / 1,380,280), with R relative to its mean."""
        adults = (1.0 - self.recruit_emphasis) / self.mean_survey * survey
        return self.base_tac * (self.recruit_emphasis * recruitment + adults)

    def anchovy_floor(self, data: Data, last_year: int) -> float:
        """The largest cut from last year's normal-season TAC, or from its total if that is all."""
        last_tac = data.anchovy_tac[last_year]
        if hasattr(data, "anchovy_normal_tac") and data.anchovy_normal_tac[last_year] > 0:
            last_tac = data.anchovy_normal_tac[last_year]
        floor = (1.0 - self.anchovy_largest_cut) * min(last_tac, self.anchovy_two_tier)
        return max(self.anchovy_minimum, floor)

    def normal_maximum(self) -> float:
        return min(self.anchovy_normal_maximum, self.anchovy_maximum)

    def recruitment(self, data: Data) -> float:
        """R: the mid-May count taken back to 1 November, with mid-March's catch, over its mean."""
        caught = data.anchovy_catch_before_survey[-1] / self.anchovy_recruit_weight
        in_march = data.anchovy_recruits[-1] * self.survival(-2.0) + caught
        return self.survival(-4.5) / self.mean_recruitment * in_march

    def projected_biomass(self, data: Data, tac: float) -> float:
        """Next November's anchovy, if the rest of `tac` is taken from the recruits in mid-June."""
        to_catch = max(0.0, tac - data.anchovy_catch_before_survey[-1])
        in_june = data.anchovy_recruits[-1] * self.survival(1.0)
        left = max(0.0, in_june - to_catch / self.anchovy_recruit_weight)
        growth = self.anchovy_weight_at_two / self.anchovy_weight_at_one
        return (
            left * self.survival(4.5) * self.anchovy_weight_at_one
            + self.anchovy_survey(data) * self.survival(12.0) * growth
        )

    def survival(self, months: float) -> float:
        """exp(-M t). A negative number of months goes back in time."""
        return exp(-self.anchovy_mortality * months / 12.0)

    def raise_anchovy(self, data: Data, advice: Advice, tac: float) -> None:
        """Award `tac`, cut if it would leave too few fish, but never take back an award."""
        projected = self.projected_biomass(data, tac)
        allowed = tac * exceptional_share(projected, self.anchovy_threshold)
        advice.anchovy_tac = max(advice.anchovy_tac, allowed)
        if projected < self.anchovy_threshold:
            advice.anchovy_exceptional = 1.0

    def gamma(self, data: Data) -> float:
        """The bycatch allowed per tonne of anchovy: 0.1 to 0.2, as sardine grow more abundant."""
        return 0.1 + 0.1 / (1.0 + exp(-2.5e-6 * (self.sardine_survey(data) - 2_000_000.0)))

    def bycatch_ratio(self, data: Data) -> float:
        """r: the mean of the survey's and the fleet's May ratio of sardine to anchovy, by mass."""
        sardine = data.sardine_recruits[-1] * self.sardine_recruit_weight
        anchovy = data.anchovy_recruits[-1] * self.anchovy_recruit_weight
        return 0.5 * (sardine / max(anchovy, 1.0) + data.may_bycatch_ratio[-1])

    def initial_tab(self, data: Data, tac: float) -> float:
        return self.gamma(data) * tac + self.fixed_bycatch

    def revised_tab(self, data: Data, awarded: float, tac: float) -> float:
        ratio = 0.0 if self.may_survey_missed(data) else self.bycatch_ratio(data)
        return max(self.gamma(data), ratio) * awarded + ratio * (tac - awarded) + self.fixed_bycatch

    def final_tab(self, data: Data, tab: float, awarded: float, tac: float) -> float:
        return tab + min(self.largest_added_bycatch, self.gamma(data) * (tac - awarded))

    def sardine_survey(self, data: Data) -> float:
        missed = data.sardine_survey_missed[-1] if hasattr(data, "sardine_survey_missed") else 0.0
        return data.sardine_survey[-1] * (1.0 - missed * self.missed_survey_discount)

    def anchovy_survey(self, data: Data) -> float:
        missed = data.anchovy_survey_missed[-1] if hasattr(data, "anchovy_survey_missed") else 0.0
        return data.anchovy_survey[-1] * (1.0 - missed * self.missed_survey_discount)

    def may_survey_missed(self, data: Data) -> bool:
        sardine = hasattr(data, "sardine_recruits_missed") and data.sardine_recruits_missed[-1] > 0
        anchovy = hasattr(data, "anchovy_recruits_missed") and data.anchovy_recruits_missed[-1] > 0
        return sardine or anchovy

    def validate(self) -> None:
        limits = (
            ("sardine", self.sardine_minimum, self.sardine_maximum),
            ("anchovy", self.anchovy_minimum, self.normal_maximum()),
        )
        for species, minimum, maximum in limits:
            if minimum > maximum:
                raise MseError(
                    f"{type(self).__name__}: {species}_minimum ({minimum:,.0f} t) is above the "
                    f"maximum ({maximum:,.0f} t); lower the one or raise the other"
                )

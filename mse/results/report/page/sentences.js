// Numbers as `rounding.py` writes them, and sentences that claim no more than their errors allow.

class Figures {
  // Three figures of the largest value, and up to three more if the errors need them.
  constructor({ scale, suffix }, values, errors = []) {
    const [value, error] = [values, errors].map((all) => most([0, ...all.filter(Number.isFinite).map(Math.abs)]) * scale);
    const [largest, power] = [Math.max(value, error), (number) => Math.floor(Math.log10(number))];
    let decimals = largest ? 2 - power(largest) : 0;
    if (suffix) decimals = largest >= 1 ? 1 : Math.min(decimals, 2);
    if (error) decimals = Math.min(Math.max(decimals, -power(error)), decimals + 3);
    Object.assign(this, { scale, suffix, decimals });
  }

  static of(k, estimates) {
    const known = estimates.filter(Boolean);
    return new Figures(run.statistics[k].figures, known.map((e) => e.value), known.map((e) => e.se));
  }

  number(value, sign = "") {
    if (value === 0) return "0";
    let scaled = Math.abs(value * this.scale);
    if (this.decimals < -9 || this.decimals > 7) return (value < 0 ? "-" : sign) + scaled.toExponential(2);
    const places = Math.max(this.decimals, 0);
    // An exact half goes to the even digit, as in Python.
    if ((scaled * 2 ** (places + 1)) % 2 === 1 && Math.floor(scaled * 10 ** places) % 2 === 0) scaled -= 10 ** -places / 4;
    const text = scaled.toFixed(places).replace(/^\d+/, (whole) => Number(whole).toLocaleString("en"));
    return (value < 0 && /[1-9]/.test(text) ? "-" : sign) + text;
  }

  // An error too small to print is rounded up, so that ±0 always means exact.
  error(se) {
    const smallest = se && this.decimals <= 7 ? 10 ** -Math.max(this.decimals, 0) / this.scale : 0;
    return Number.isNaN(se) ? "" : ` ±${this.number(Math.max(se, smallest))}`;
  }
}

// Writes a candidate's value as the table rounds it, with its unit.
function writer(view, k) {
  const figures = Figures.of(k, view.shown.map((c) => view.estimate(c, k)));
  return (c, withUnit = true) => `${figures.number(view.estimate(c, k).value)}${figures.suffix} ${withUnit ? run.statistics[k].unit : ""}`.trim();
}

// A sentence is a list of texts and of [tag, text] pairs, so that users' text is never markup.
const named = (c) => ["b", run.candidates[c]];
const measure = (k) => ["i", run.statistics[k].label];
const joined = (clauses, joint) => clauses.flatMap((clause, place) => (place ? [joint, ...clause] : clause));

function listed(some, all = []) {
  if (some.length === all.length && some.length > 1) return [some.length === 2 ? "both candidates" : `all ${some.length} candidates`];
  if (some.length > 3) return [`${some.length} of the ${all.length}`];
  return joined([joined(some.slice(0, -1).map((c) => [named(c)]), ", "), [named(some.at(-1))]].filter((part) => part.length), " and ");
}

function sentences(view) {
  const present = view.fishing.filter((c) => run.judged.some((k) => view.estimate(c, k)));
  if (!present.length) return [];
  const having = (k, ...statuses) => present.filter((c) => statuses.includes(view.estimate(c, k)?.status));
  const limited = run.judged.filter((k) => run.statistics[k].limit !== null);
  const broken = present.filter((c) => limited.some((k) => having(k, "broken").includes(c)));
  const eligible = present.filter((c) => !limited.some((k) => having(k, "broken", "probably broken").includes(c)));
  const narrowed = eligible.length > 0 && eligible.length < present.length;
  const rankings = run.told.map((k, place) => {
    const lead = narrowed && eligible.length > 1 ? [place ? "Of the same, " : "Of those within the limits, "] : [];
    if (!eligible.length && !place && present.length > 1) lead.push("Limits aside, ");
    return [...lead, ...ranking(view, k, narrowed ? eligible : present)];
  });
  return [limits(view, present, limited, broken, having), ...rankings].filter((parts) => parts.length).map(([first, ...rest]) => {
    return [typeof first === "string" ? first[0].toUpperCase() + first.slice(1) : first, ...rest, "."];
  });
}

function limits(view, present, limited, broken, having) {
  const which = (...statuses) => {
    const those = limited.filter((k) => having(k, ...statuses).length);
    return those.length === 1 ? ["the limit on ", measure(those[0])] : ["a limit"];
  };
  const clause = (some, one, several, ...rest) => (some.length ? [[...listed(some, present), some.length > 1 ? several : one, ...rest]] : []);
  const tuned = present.filter((c) => limited.some((k) => having(k, "at limit").includes(c)));
  const passing = present.filter((c) => limited.length && limited.every((k) => having(k, "met", "at limit").includes(c)));
  const close = present.filter((c) => limited.length && !passing.includes(c) && !broken.includes(c));
  const plain = limited.length > 1 ? passing : passing.filter((c) => !tuned.includes(c));
  const hopeless = run.twin < 0 ? [] : limited.filter((k) => view.estimate(run.twin, k)?.status === "broken");
  return joined(
    [
      ...clause(tuned, " is", " are", " tuned to be at ", ...which("at limit")),
      ...clause(plain, " meets ", " meet ", ...(limited.length > 1 ? ["every limit"] : which("met"))),
      ...clause(close, " is", " are", " too near ", ...which("probably met", "probably broken"), " to be sure"),
      ...clause(broken, " breaks ", " break ", ...which("broken")),
      ...hopeless.slice(0, 1).map((k) => ["the limit on ", measure(k), " is broken even with no fishing"]),
    ],
    "; ",
  );
}

// From a 95% interval to one of 99%. The leader is picked after looking, and the page's intervals
// for quantiles are rougher than those of `mse table`, which must bear out what is claimed here.
const STRICTER = 2.576 / 1.96;

function ranking(view, k, among) {
  const [written, worth] = [writer(view, k), (c) => view.estimate(c, k).worth];
  const [best, ...rest] = among.toSorted((a, b) => worth(b) - worth(a));
  if (!rest.length) return ["under ", named(best), ", ", measure(k), ` is ${written(best)}`];
  // A difference too small to show in the table is not worth a claim, however certain.
  const apart = (c) => {
    const { value, low, high } = view.difference(best, c, k);
    const [from, to] = [low, high].map((end) => value + STRICTER * (end - value));
    return from * to > 0 && written(c) !== written(best) && worth(c) !== worth(best);
  };
  const [tied, last] = [[best, ...rest.filter((c) => !apart(c))], rest.filter(apart).at(-1)];
  if (last === undefined) {
    const ends = [...new Set([best, rest.at(-1)].map((c) => written(c)))];
    return ["none is clearly best on ", measure(k), ends.length > 1 ? `, which runs from ${ends.join(" to ")}` : `, which is ${ends[0]} under each`];
  }
  const verb = tied.length > 1 ? ", too close to separate, do best on " : " does best on ";
  const leaders = tied.length > 3 ? [named(best), ` and ${tied.length - 1} others`] : listed(tied);
  return [...leaders, verb, measure(k), `: ${written(best)}, against ${written(last, false)} under `, named(last)];
}

// The run's numbers, pooled over the scenarios that the reader has chosen. `estimates.py` and
// `digests.py` say what the arrays hold. The page's scripts are joined, and share one scope.
// Candidates, scenarios and statistics go by their places in the description's lists.

const byId = (id) => document.getElementById(id);
const sum = (values) => values.reduce((total, each) => total + each, 0);
const least = (values) => values.reduce((a, b) => Math.min(a, b), Infinity);
const most = (values) => values.reduce((a, b) => Math.max(a, b), -Infinity);
const norm = (vector) => Math.sqrt(sum(vector.map((each) => each * each)));

function inflated(id) {
  const text = atob(byId(id).textContent);
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate")));
}

const run = await inflated("description").json();
const planes = new Uint8Array(await inflated("arrays").arrayBuffer());
const { EXACT, KNOTS, EDGES, PERCENTILES, LOPSIDED, BLUE, COLOURS, SHAPES, LOOKS, STYLE } = run.constants;

// The numbers along an array's last axis, at these places on its other axes.
function along({ start, shape }, ...places) {
  const [size, width] = [shape.reduce((a, b) => a * b), shape.at(-1)];
  const first = start + width * places.reduce((flat, place, axis) => flat * shape[axis] + place, 0);
  const bytes = new Uint8Array(4 * width);
  for (let i = 0; i < bytes.length; i++) bytes[i] = planes[first + (i >> 2) + (i & 3) * size];
  return new Float32Array(bytes.buffer);
}

// The share of a distribution at or below a value, from its quantiles at some probabilities.
function shareBelow(knots, probabilities, value) {
  let [low, high] = [0, knots.length - 1];
  if (value < knots[low]) return 0;
  if (value >= knots[high]) return 1;
  while (high - low > 1) {
    const middle = (low + high) >> 1;
    if (knots[middle] <= value) low = middle;
    else high = middle;
  }
  const through = (value - knots[low]) / (knots[high] - knots[low]);
  return probabilities[low] + through * (probabilities[high] - probabilities[low]);
}

// A quantile of the mixture of parts, each of which is its quantiles and its weight.
function mixedQuantile(parts, probabilities, wanted) {
  const above = probabilities.findIndex((each) => each >= wanted - 1e-9);
  const below = probabilities[above] > wanted + 1e-9 ? above - 1 : above;
  let [low, high] = [least(parts.map(([k]) => k[below])), most(parts.map(([k]) => k[above]))];
  // Where whole parts hold just the wanted share, take the middle of the gap, as the table does.
  const ordered = parts.toSorted(([a], [b]) => a[0] - b[0]);
  for (let place = 1, share = 0, top = -Infinity; place < ordered.length; place++) {
    const [[knots, weight], [[bottom]]] = [ordered[place - 1], ordered[place]];
    [share, top] = [share + weight, Math.max(top, knots.at(-1))];
    if (Math.abs(share - wanted) <= 1e-6 && top < bottom) return (top + bottom) / 2;
  }
  const reached = (value) => sum(parts.map(([k, w]) => w * shareBelow(k, probabilities, value))) >= wanted - 1e-9;
  if (low === high || reached(low)) return low;
  for (let halving = 0; halving < 30; halving++) {
    const middle = (low + high) / 2;
    if (reached(middle)) high = middle;
    else low = middle;
  }
  return high;
}

const percentiles = (parts, prefix = "") =>
  Object.fromEntries(Object.entries(PERCENTILES).map(([name, p]) => [prefix + name, mixedQuantile(parts, KNOTS, p)]));

// The candidates that are shown, the scenarios that are ticked, and every scenario's share.
class View {
  #cells = new Map();
  #estimates = new Map();

  constructor(shown, ticked, shares) {
    Object.assign(this, { shown, ticked, shares });
    this.fishing = shown.filter((c) => c !== run.twin);
    this.mix = shares.map((share, scenario) => [scenario, share]).filter(([, share]) => share > 0);
    this.isOpening = this.#weighs(run.opening);
    this.isAsTuned = this.#weighs(run.referenceSet.weights);
    this.name = this.mix.length === 1 ? `scenario ${run.scenarios[this.mix[0][0]]}`
      : this.isAsTuned ? run.referenceSet.name : `${this.mix.length} scenarios (weighted)`;
  }

  #weighs(shares) {
    return shares.every((share, scenario) => Math.abs(share - this.shares[scenario]) < 1e-12);
  }

  alone(scenario) {
    return new View(this.shown, [scenario], run.scenarios.map((_, each) => Number(each === scenario)));
  }

  // The fewest and the most replicates behind any estimate.
  get replicates() {
    const counts = this.mix.flatMap(([s]) => [...along(run.arrays.replicates, s)].filter((n, c) => n && this.shown.includes(c)));
    return counts.length ? [least(counts), most(counts)] : [0, 0];
  }

  // Undefined where a scenario lacks the candidate.
  estimate(c, k) {
    const key = `${c} ${k}`;
    if (!this.#estimates.has(key)) this.#estimates.set(key, this.#judged(c, k, this.#pooled(c, k)));
    return this.#estimates.get(key);
  }

  #parts(c) {
    if (!this.#cells.has(c)) {
      const { value, se, topShares, replicates } = run.arrays;
      const cell = ([s, w]) => ({ s, w, values: along(value, s, c), ses: along(se, s, c), topShares: along(topShares, s, c), n: along(replicates, s)[c] });
      this.#cells.set(c, this.mix.map(cell));
    }
    return this.#cells.get(c);
  }

  #pooled(c, k) {
    const { probability, tracked, ranked, isRisk } = run.statistics[k];
    const parts = this.#parts(c);
    const weighed = (of) => sum(parts.map((part) => part.w * of(part)));
    const replicates = least(parts.map((part) => part.n));
    // Seven figures undo the rounding to single precision, so that 0.18 is not over 0.18.
    let value = weighed((part) => Number(part.values[k].toPrecision(7)));
    let se = weighed((part) => part.ses[k]);
    if (Number.isNaN(value)) return undefined;

    const size = (part) => Math.abs(part.values[k]);
    const top = weighed((part) => size(part) * part.topShares[k]) / weighed(size);
    const mixing = parts.length > 1 && probability !== null;
    const knots = mixing ? parts.map(({ s, w }) => [along(run.arrays.knots, s, c, ranked), w]) : [];
    const quantile = (p) => mixedQuantile(knots, run.probabilities, p);
    if (mixing) value = quantile(probability);

    let [vector, unvaried] = [new Array(run.groups).fill(0), 0];
    (tracked === null ? [] : parts).forEach(({ s, w, ses }, place) => {
      // The share of a scenario's values below the pooled quantile is not that below its own.
      const share = mixing && shareBelow(knots[place][0], run.probabilities, value);
      const stretch = mixing ? Math.sqrt((share * (1 - share)) / (probability * (1 - probability))) : 1;
      const own = along(run.arrays.errors, s, c, tracked);
      own.forEach((each, group) => (vector[group] += w * stretch * each));
      if (!own.some(Boolean)) unvaried += w * ses[k];
    });
    if (mixing) {
      // Woodruff's interval, as in `mse.statistics.estimates`.
      const widest = Math.sqrt((probability * (1 - probability)) / replicates);
      const reach = 1.96 * Math.min(norm(vector) || widest, widest);
      const [lower, upper] = [Math.max(probability - reach, 0), Math.min(probability + reach, 1)];
      se = replicates > 1 ? ((quantile(upper) - quantile(lower)) * reach) / (upper - lower) / 1.96 : NaN;
    } else if (parts.length > 1 && tracked !== null) {
      se = Math.max(norm(vector), unvaried, isRisk ? run.unseen[replicates] : 0);
    }
    const pooled = { value: Number(value.toPrecision(12)), se, replicates, top_share: top > LOPSIDED ? top : NaN };
    if (this.isOpening) EXACT.forEach((name, place) => (pooled[name] = run.exact[c][k][place] ?? NaN));
    if (probability !== null) {
      const length = norm(vector);
      vector = length ? vector.map((each) => (each * pooled.se) / length) : null;
    }
    return Number.isNaN(pooled.value) ? undefined : { ...pooled, vector };
  }

  // As `mse.results.comparison.judgement` does.
  #judged(c, k, estimate) {
    if (!estimate) return undefined;
    const { limit, direction } = run.statistics[k];
    const { value, se, replicates } = estimate;
    const [target, tolerance] = (this.isAsTuned && run.tuned[`${c} ${k}`]) || [];
    const tuned = Math.abs(value - target) <= tolerance + 3 * se;
    const reach = run.critical[replicates] * se;
    let status = null;
    if (limit !== null) {
      const margin = (value - limit) * direction;
      status = (Math.abs(margin) >= reach ? "" : "probably ") + (margin >= 0 ? "met" : "broken");
      if (tuned && Math.abs(target - limit) <= 1e-9 * Math.abs(limit)) status = "at limit";
    }
    return { ...estimate, reach, status, worth: (tuned ? target : value) * direction };
  }

  // One candidate's estimate less another's, paired by replicate.
  difference(c, other, k) {
    const [a, b] = [this.estimate(c, k), this.estimate(other, k)];
    if (!a || !b) return undefined;
    const replicates = Math.min(a.replicates, b.replicates);
    const paired = a.vector && b.vector;
    const vector = paired ? a.vector.map((each, group) => each - b.vector[group]) : null;
    let se = paired ? norm(vector) : a.se + b.se;
    if (run.statistics[k].isRisk) se = Math.max(se, run.unseen[replicates]);
    const critical = run.critical[Math.min(replicates, run.groups)];
    const value = a.value - b.value;
    const found = { value, se, vector, critical, low: value - critical * se, high: value + critical * se };
    const exact = other === run.baseline && !Number.isNaN(a.difference ?? NaN);
    return exact ? { ...found, value: a.difference, low: a.difference_low, high: a.difference_high } : found;
  }

  // What is given up for each unit gained over the baseline, with Fieller's interval.
  cost(c, k) {
    const gained = run.statistics[k];
    const [top, bottom] = [gained.cost, k].map((each) => this.difference(c, run.baseline, each));
    if (!top || !bottom) return undefined;
    const clear = bottom.low * bottom.high > 0;
    if (!clear || bottom.value * gained.direction <= 0) return { gain: clear || bottom.value === 0 ? "no gain" : "no clear gain" };
    const own = this.estimate(c, k);
    if (own.cost_per_gain >= -Infinity) return { value: own.cost_per_gain, low: own.cost_per_gain_low, high: own.cost_per_gain_high };
    const squared = bottom.critical ** 2;
    const together = top.vector && bottom.vector ? sum(top.vector.map((each, group) => each * bottom.vector[group])) : 0;
    const a = bottom.value ** 2 - squared * bottom.se ** 2;
    const b = top.value * bottom.value - squared * together;
    const root = Math.sqrt(Math.max(b ** 2 - a * (top.value ** 2 - squared * top.se ** 2), 0));
    const sign = -gained.direction * (run.statistics[gained.cost].direction || 1);
    const ends = [b - root, b + root].map((end) => (sign * end) / a);
    return { value: (sign * top.value) / bottom.value, low: least(ends), high: most(ends) };
  }

  // As `contents.merits`: 1 for the best that fishes and 0 for the worst, unless chance could span the gap.
  merits(k) {
    const rivals = this.fishing.map((c) => this.estimate(c, k)).filter(Boolean);
    const worths = rivals.map((each) => each.worth);
    const reach = Math.max(most(worths) - least(worths), 4 * most(rivals.map((each) => each.se || 0)));
    return (estimate) => Math.min(Math.max(1 - (most(worths) - estimate.worth) / (reach > 0 ? reach : 1), 0), 1);
  }

  // For each candidate that is dominated, one that dominates it and is not itself dominated.
  dominated() {
    const ranked = run.judged.filter((k) => run.statistics[k].direction);
    const worths = new Map(this.shown.map((c) => [c, ranked.map((k) => this.estimate(c, k)?.worth)]));
    const beats = (a, b) => worths.get(a).every((w, i) => w >= worths.get(b)[i]) && worths.get(a).some((w, i) => w > worths.get(b)[i]);
    const unbeaten = ranked.length > 1 ? this.shown.filter((c) => !this.shown.some((other) => beats(other, c))) : [];
    return new Map(this.shown.map((c) => [c, unbeaten.find((other) => beats(other, c))]).filter(([, by]) => by !== undefined));
  }

  // A candidate's rows of a digest, as `Digest.rows` gives them.
  rows({ rule, values, at, columns }, c) {
    const row = (index) => this.mix.map(([s, w]) => [along(values, s, run.drawn.indexOf(c), index), w]);
    const whole = ([numbers]) => numbers.every(Number.isFinite);
    if (rule === "curve") return curve(EDGES.slice(1).map((_, index) => row(index)), whole);
    return at.flatMap((each, index) => {
      const parts = row(index);
      if (!parts.every(whole)) return [];
      const heaviest = parts.reduce((best, part) => (part[1] > best[1] ? part : best));
      const column = (name, i) => {
        if (rule === "single") return { [name]: heaviest[0][i] };
        if (rule === "mean") return { [name]: sum(parts.map(([numbers, w]) => w * numbers[i])) };
        return percentiles(parts.map(([k, w]) => [k.subarray(i * KNOTS.length, (i + 1) * KNOTS.length), w]), name);
      };
      return [Object.assign({ at: each }, ...columns.map(column))];
    });
  }
}

function curve(rows, whole) {
  if (!rows[0].every((_, scenario) => rows.some((parts) => whole(parts[scenario])))) return [];
  const groups = rows.flat().filter(whole).map(([g, w]) => [g, w * g[0]]).sort(([a], [b]) => a[1] - b[1]);
  const [total, gathered] = [sum(groups.map(([, share]) => share)), new Map()];
  let [before, index] = [0, 0];
  groups.forEach(([group, share], place) => {
    const middle = ((before + share / 2) / total) * EDGES.at(-1);
    if (group[1] !== groups[place - 1]?.[0][1]) index = EDGES.findIndex((edge) => edge >= middle);
    gathered.set(index, [...(gathered.get(index) ?? []), [group, share]]);
    before += share;
  });
  return [...gathered.values()].map((members) => {
    const whole = sum(members.map(([, share]) => share));
    const mean = (column) => sum(members.map(([group, share]) => group[column] * share)) / whole;
    return { at: mean(1), mean: mean(2), ...percentiles(members.map(([group, share]) => [group.subarray(3), share / whole])) };
  });
}

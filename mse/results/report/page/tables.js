// The page's tables. One that is too wide for the window or the paper continues in a further table.
// Users' text enters the page only through textContent.

const MARKS = { broken: "!", "probably broken": "!?", "probably met": "?", "at limit": "=" };
const SHADES = { broken: "broken", "probably broken": "close", "probably met": "close", "at limit": "tuned" };
const NOTES = {
  "±": "± is one standard error: how far a figure may move with other random numbers.",
  "!": "! breaks its limit.",
  "?": "? is too near its limit to be sure.",
  "=": "= is at its limit: it was tuned to it, and falls either side only by chance.",
  "*": "* is a mean that a few replicates dominate, so its ± is unreliable. Look at a median too.",
};

// More candidates than this that gain nothing over the baseline are counted, and not listed.
const MOST_GAINLESS = 8;

function element(parent, tag, text = "", className = "") {
  const made = Object.assign(document.createElement(tag), { textContent: text, className });
  return parent.appendChild(made);
}

// A line is a heading and its cells by candidate. A cell has any of: words, value, error, marks,
// below, shade and colour.
const line = (view, heading, cell) => [heading, new Map(view.shown.map((c) => [c, cell(c)]).filter(([, each]) => each))];

function estimateLine(view, k, estimateOf = (c) => view.estimate(c, k)) {
  const figures = Figures.of(k, view.shown.map(estimateOf));
  return line(view, run.statistics[k].heading, (c) => {
    const found = estimateOf(c);
    return found && {
      value: figures.number(found.value) + figures.suffix,
      error: figures.error(found.se),
      marks: (MARKS[found.status] ?? "") + (found.top_share > 0 ? "*" : ""),
      shade: SHADES[found.status],
      below: found.where,
    };
  });
}

function interval(figures, { value, low, high }, sign = "") {
  const [middle, from, to] = [value, low, high].map((each) => figures.number(each, sign));
  return { value: middle, below: low < high ? `(${from} to ${to})` : "" };
}

function costCell(view, c, k) {
  const cost = c === run.baseline ? undefined : view.cost(c, k);
  if (!cost || cost.gain) return cost && { words: cost.gain };
  if (cost.high <= 0) return { words: "gains at no cost" };
  const figures = new Figures({ scale: 1, suffix: "" }, [cost.low > 0 ? cost.value : cost.high]);
  return cost.low > 0 ? interval(figures, cost) : { words: "no clear cost", below: `(at most ${figures.number(cost.high)})` };
}

function sheets(view) {
  const dominated = view.dominated();
  const main = run.judged.map((k) => estimateLine(view, k));
  main.push(line(view, "Dominated by", (c) => dominated.has(c) && { words: run.candidates[dominated.get(c)] }));
  const made = [{ kind: "main", title: context(view), lines: main }];
  const baseline = run.candidates[run.baseline];
  if (run.differences) {
    const lines = run.judged.map((k) => {
      const found = new Map(view.shown.map((c) => [c, c === run.baseline ? undefined : view.difference(c, run.baseline, k)]));
      const figures = Figures.of(k, [...found.values()]);
      return line(view, run.statistics[k].differenceHeading, (c) => found.get(c) && interval(figures, found.get(c), "+"));
    });
    made.push({ kind: "differences", title: `Difference from ${baseline}, with its 95% interval`, lines });
  }
  const costs = run.costed.map((k) => line(view, run.statistics[k].costLabel, (c) => costCell(view, c, k)));
  let title = `The price of each gain over ${baseline}, with its 95% interval`;
  const gainless = view.shown.filter((c) => costs.every(([, cells]) => cells.get(c)?.words === "no gain"));
  if (gainless.length > MOST_GAINLESS && costs.some(([, cells]) => cells.size > gainless.length)) {
    costs.forEach(([, cells]) => gainless.forEach((c) => cells.delete(c)));
    title += `. The other ${gainless.length} candidates show no gain.`;
  }
  made.push({ kind: "costs", title, lines: costs });

  const tests = run.robustness.filter((s) => view.ticked.includes(s) && view.shares[s] < 1).map((s) => view.alone(s));
  const worst = (c, k) => {
    const found = tests.filter((test) => test.estimate(c, k)).map((test) => ({ ...test.estimate(c, k), where: run.scenarios[test.ticked[0]] }));
    found.sort((a, b) => a.worth - b.worth);
    return found.length > 1 && found[0].worth === found.at(-1).worth ? { ...found[0], where: "" } : found[0];
  };
  const lines = run.judged.filter((k) => run.statistics[k].direction).map((k) => estimateLine(view, k, (c) => worst(c, k)));
  made.push({ kind: "worst", title: "Worst of the robustness scenarios", lines });
  return made.map((sheet) => ({ ...sheet, lines: sheet.lines.filter(([, cells]) => cells.size) })).filter((sheet) => sheet.lines.length);
}

function marksIn(made) {
  const cells = made.flatMap((sheet) => sheet.lines.flatMap(([, own]) => [...own.values()]));
  return Object.keys(NOTES).filter((mark) => cells.some((cell) => `${cell.error}${cell.marks}`.includes(mark))).map((mark) => NOTES[mark]);
}

function notes(view, made) {
  const said = marksIn(made);
  if (view.dominated().size) said.push("A candidate is dominated when another that is shown is no worse on any of these estimates.");
  if (view.mix.length > 1) {
    const equal = view.mix.every(([, share]) => Math.abs(share - view.mix[0][1]) < 1e-12);
    const each = view.mix.map(([s, share]) => `${run.scenarios[s]} ${(100 * share).toFixed(1)}%`);
    said.push(equal ? `The ${view.mix.length} scenarios are weighted equally.` : `Weights: ${each.join(", ")}.`);
  }
  if (view.mix.length > 1 && !view.isOpening) {
    said.push("For these weights the page interpolates medians, percentiles and errors; mse table with --scenario and --weight gives them exactly.");
  }
  return [...said, ...run.tuningNotes].join(" ");
}

function quilt(view) {
  const lines = run.statistics.map((statistic, k) => {
    const [[heading, cells], merit] = [estimateLine(view, k), view.merits(k)];
    // A constant, such as a reference point, needs no more figures however small its error is.
    const values = new Set([...cells.keys()].map((c) => view.estimate(c, k).value));
    const plain = values.size === 1 && cells.size > 1 && new Figures(statistic.figures, [...values]);
    const worths = new Set(view.fishing.filter((c) => cells.has(c)).map((c) => view.estimate(c, k).worth));
    for (const [c, cell] of cells) {
      if (plain) cell.value = plain.number(...values) + plain.suffix;
      const coloured = statistic.direction && c !== run.twin && worths.size > 1;
      const colour = coloured ? `rgb(86 180 233 / ${0.08 + 0.62 * merit(view.estimate(c, k))})` : "";
      cells.set(c, { value: cell.value, marks: cell.marks, colour });
    }
    return [heading, cells];
  });
  return { kind: "quilt", title: context(view), lines };
}

function addCell(row, { words, value, error, marks, below, shade, colour } = {}) {
  const cell = element(row, "td", words, words ? "words" : shade);
  if (value) {
    const estimate = element(cell, "span", value, "estimate");
    const after = error ? element(estimate, "small", error) : estimate;
    if (marks) element(after, "b", marks);
  }
  if (below) element(cell, "small", below, "below");
  if (colour) cell.style.background = colour;
}

function addTable(place, title, columns, rows) {
  const table = element(place, "table");
  if (title) element(table, "caption", title);
  const head = element(element(table, "thead"), "tr");
  for (const heading of ["", ...columns.map(([text]) => text)]) {
    const cell = Object.assign(element(head, "th"), { scope: "col" });
    // A name may break at a space or before its arguments, but not at a hyphen.
    for (const part of heading.split(/( +|(?<=\S)(?=\())/)) {
      if (part.trim()) element(cell, "span", part);
      else cell.append(part || document.createElement("wbr"));
    }
  }
  const body = element(table, "tbody");
  rows.forEach((heading, index) => {
    const row = element(body, "tr");
    const stub = Object.assign(element(row, "th"), { scope: "row" });
    // A long name breaks before its arguments, and so not inside one of their numbers.
    for (const part of heading.split(/(?<=\S)(?=\()|(?<==)(?=\S{9})/)) stub.append(part, document.createElement("wbr"));
    for (const [, cells] of columns) addCell(row, cells[index]);
  });
  return table;
}

// Statistics run down the page, unless there are many more candidates than statistics.
function addSheet(parent, view, { kind, title, lines }) {
  const place = element(parent, "div", "", `sheet ${kind}`);
  const present = view.shown.filter((c) => lines.some(([, cells]) => cells.has(c)));
  const names = present.map((c) => key(view, c).name);
  const down = present.length > Math.max(lines.length, 8) || (lines.length === 1 && present.length > 3);
  const rows = down ? names : lines.map(([heading]) => heading);
  const columns = down
    ? lines.map(([heading, cells]) => [heading, present.map((c) => cells.get(c))])
    : present.map((c, index) => [names[index], lines.map(([, cells]) => cells.get(c))]);

  // Squeezed as narrow as it will go, the whole table shows how much room each column needs.
  const whole = addTable(place, "", columns, rows);
  Object.assign(whole.style, { width: "1px", minWidth: 0 });
  const [stub, ...widths] = [...whole.rows[0].cells].map((cell) => cell.getBoundingClientRect().width + 1);
  const room = place.clientWidth - stub;
  const parted = (limit) => widths.reduce((parts, width, index) => {
    if (!parts.length || sum(parts.at(-1).map((i) => widths[i])) + width > limit) parts.push([]);
    parts.at(-1).push(index);
    return parts;
  }, []);
  let limit = room;
  while (limit > 0 && parted(limit - 10).length === parted(room).length && parted(room).length > 1) limit -= 10;
  whole.remove();
  parted(limit).forEach((part, index) => {
    const table = addTable(place, index ? "" : title, part.map((i) => columns[i]), rows);
    table.classList.toggle("squeezed", table.offsetWidth > place.clientWidth);
  });
}

function showTables(view) {
  const [made, tables, all] = [sheets(view), byId("tables"), byId("quilt")];
  tables.replaceChildren();
  made.forEach((sheet) => {
    addSheet(tables, view, sheet);
    if (sheet.kind === "main") element(tables, "p", notes(view, made), "aside notes");
  });
  all.replaceChildren();
  if (all.closest("details").open) {
    const sheet = quilt(view);
    addSheet(all, view, sheet);
    element(all, "p", marksIn([sheet]).join(" "), "aside");
  }
}

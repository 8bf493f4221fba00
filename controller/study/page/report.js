// The report's page: its data, its controls, and what each plot shows.

const study = JSON.parse(document.getElementById("data").textContent);
const byId = (id) => document.getElementById(id);
const { steam: STEAM_UNIT, pressure: PRESSURE_UNIT } = study.units;
const FLOW = scaleOf(STEAM_UNIT, 0.02);
const PRESSURE = { ...scaleOf(PRESSURE_UNIT, 0.2), title: "Pressure", zero: false };
if (!PRESSURE_UNIT.offset) PRESSURE.unit += " abs";
const MONEY = { unit: study.currency, digits: 2, leastSpan: 1 };
const FUEL_PENS = { Gas: PENS[1], Oil: PENS[5], Electricity: PENS[0] };
const FUEL_FILLS = { Gas: "#f6dcc8", Oil: "#a6a6a6", Electricity: "#7fb8d8" };

// The data are in kg/s and bar, and so is `leastSpan`.
function scaleOf({ name, factor, decimals }, leastSpan) {
  return { unit: name, digits: decimals, leastSpan: leastSpan / factor };
}

function unpacked(text, Type) {
  const letters = atob(text);
  const bytes = new Uint8Array(letters.length);
  for (let index = 0; index < bytes.length; index++) bytes[index] = letters.charCodeAt(index);
  return Array.from(new Type(bytes.buffer));
}

// A value that holds for its point's time, so the last is repeated at the end.
function held(text, Type = Float32Array) {
  const values = unpacked(text, Type);
  values.push(values.at(-1));
  return values;
}

function heldIn(text, { factor, offset }) {
  return held(text).map((value) => (value - offset) / factor);
}

function running(text) {
  return [0].concat(unpacked(text, Float64Array));
}

function labelOf(strategy) {
  return strategy.serves_less ? `${strategy.name} (serves less)` : strategy.name;
}

function drawPrices(plots, { electricity_per_mwh, steam_amount, steam_costs }) {
  const line = (label, text, pen) => ({ label, values: held(text), paths: steps, ...pen });
  const per = (unit, title) => ({ ...MONEY, unit: `${study.currency}/${unit}`, title, height: 180 });
  if (electricity_per_mwh) {
    const price = line("Electricity", electricity_per_mwh, FUEL_PENS.Electricity);
    plots.lines(byId("price"), per("MWh", "Price"), [price]);
  }
  const costs = study.fuels.map((fuel, index) => line(fuel, steam_costs[index], FUEL_PENS[fuel]));
  plots.lines(byId("steam-cost"), per(steam_amount, "Cost"), costs);
}

// Stacked, so the highest is drawn first. The legend gives each fuel's own steam.
function drawFuels(plots, strategy) {
  let below = [];
  const layers = study.fuels.map((label, index) => {
    const own = heldIn(strategy.by_fuel_kg_s[index], STEAM_UNIT);
    below = own.map((steam, point) => steam + (below[point] ?? 0));
    const value = (_plot, _sum, _series, point) =>
      point == null ? "–" : `${number(own[point], FLOW.digits)} ${FLOW.unit}`;
    const { stroke } = FUEL_PENS[label];
    return { label, values: below, value, paths: steps, stroke, fill: FUEL_FILLS[label] };
  });
  plots.lines(byId("fuels"), { ...FLOW, title: "Steam" }, layers.reverse());
}

function drawSupply(plots, strategy) {
  const lineIn = (unit) => (label, text, pen) => ({
    label,
    values: heldIn(text, unit),
    paths: steps,
    ...pen,
  });
  const [line, pressureLine] = [STEAM_UNIT, PRESSURE_UNIT].map(lineIn);
  plots.lines(byId("supply"), { ...FLOW, title: "Steam" }, [
    line("Demand", strategy.demand_kg_s, { stroke: "#b4b9be", width: 4 }),
    line("Supply", strategy.steam_kg_s, PENS[0]),
  ]);
  plots.lines(byId("shortfall"), { ...FLOW, title: "Steam", height: 140 }, [
    line("Shortfall", strategy.worst_shortfall_kg_s, { stroke: "#d55e00", fill: "#d55e0040" }),
  ]);
  if (strategy.header_bar) {
    plots.lines(byId("header"), PRESSURE, [
      pressureLine("Lowest", strategy.header_bar[0], PENS[0]),
      pressureLine("Highest", strategy.header_bar[1], PENS[1]),
    ]);
  }
}

// As many boilers at a time as there are pens to tell them apart.
function drawBoilers(plots, strategy, first) {
  const lines = (columns, unit) =>
    columns.slice(first, first + PENS.length).map((text, index) => ({
      label: study.boilers[first + index],
      values: heldIn(text, unit),
      paths: steps,
      ...PENS[index],
    }));
  plots.lines(byId("loads"), { ...FLOW, title: "Steam" }, lines(strategy.loads_kg_s, STEAM_UNIT));
  plots.lines(byId("pressures"), PRESSURE, lines(strategy.pressures_bar, PRESSURE_UNIT));
}

function drawCosts(plots) {
  const lines = (key) =>
    [...study.strategies.entries()]
      .filter(([, strategy]) => strategy[key] !== null)
      .map(([index, strategy]) => ({
        label: labelOf(strategy),
        values: running(strategy[key]),
        // The first is the one that the answer is about, and must show from under its like.
        width: index === 0 ? 3.5 : 1.5,
        ...PENS[index % PENS.length],
      }));
  plots.lines(byId("cost"), { ...MONEY, title: "Cost", zero: false }, lines("cost"));
  if (byId("saving")) {
    plots.lines(byId("saving"), { ...MONEY, title: "Saving", height: 260 }, lines("saving"));
  }
}

function drawPicked(plots) {
  const strategy = study.strategies[byId("strategy").selectedIndex];
  // Plots are replaced one by one, and the page must not shrink and scroll meanwhile.
  byId("plots").style.minHeight = `${byId("plots").offsetHeight}px`;
  for (const span of document.querySelectorAll(".picked")) span.textContent = labelOf(strategy);
  if (strategy.by_fuel_kg_s) drawFuels(plots, strategy);
  drawSupply(plots, strategy);
  plots.timeline(byId("modes"), study.boilers, strategy.modes.map((text) => held(text, Int8Array)));
  drawBoilers(plots, strategy, Number(byId("group").value));
  requestAnimationFrame(() => byId("plots").style.removeProperty("min-height"));
}

function fillPickers() {
  for (const strategy of study.strategies) {
    byId("strategy").add(new Option(labelOf(strategy), strategy.name));
  }
  for (let first = 0; first < study.boilers.length; first += PENS.length) {
    const names = study.boilers.slice(first, first + PENS.length);
    const text = names.length > 1 ? `${names[0]} to ${names.at(-1)}` : names[0];
    // A narrow picker shows only the beginning, and the names may begin alike.
    byId("group").add(new Option(`${first / PENS.length + 1}: ${text}`, first));
  }
  byId("groups").hidden = study.boilers.length <= PENS.length;
}

function fillModeKey() {
  for (const mode of MODES) {
    const swatch = Object.assign(document.createElement("canvas"), { width: 24, height: 18 });
    paintMode(swatch.getContext("2d"), mode, 0, 0, swatch.width, swatch.height);
    byId("mode-key").appendChild(document.createElement("span")).append(swatch, mode.label);
    byId("mode-key").append(" ");
  }
}

function main() {
  const clock = new Clock(study.zone);
  const times_s = Array.from({ length: study.points }, (_, n) => study.start_s + n * study.point_s);
  const plots = new Plots(times_s.concat(study.end_s), clock, (min, max, zoomed) => {
    const [from, to] = [min, max].map((time_s) => clock.text(time_s).slice(0, -3));
    byId("shown").textContent = `${from} to ${to}, ${clock.zone} time`;
    byId("reset").disabled = !zoomed;
  });
  byId("plots").hidden = false;
  fillPickers();
  fillModeKey();
  drawPicked(plots);
  drawCosts(plots);
  if (study.prices) drawPrices(plots, study.prices);
  for (const id of ["strategy", "group"]) byId(id).onchange = () => drawPicked(plots);
  byId("reset").onclick = () => plots.reset();
  new ResizeObserver(() => requestAnimationFrame(() => plots.fit())).observe(byId("plots"));
}

main();

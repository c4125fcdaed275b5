// The page's behaviour. content.py describes the data. Users' text goes only through textContent or plain().
"use strict";

const byId = (id) => document.getElementById(id);
const content = JSON.parse(byId("content").textContent);
const { sites, layers, charts, colours, special } = content;
const [west, east, south, north] = content.extent;
const siteX = sites.lon.map(onMap);
const options = { responsive: true, displaylogo: false, modeBarButtons: [["zoomIn2d", "zoomOut2d", "resetScale2d", "toImage"]] };
const font = { family: "system-ui, sans-serif", size: 12 };
const state = { layer: content.first, site: content.first_site };

// Unpacking

const unpacked = new Map();
function unpack(text, Type) {
  if (!unpacked.has(text)) {
    const letters = atob(text);
    const bytes = new Uint8Array(letters.length);
    for (let k = 0; k < bytes.length; k++) bytes[k] = letters.charCodeAt(k);
    unpacked.set(text, new Type(bytes.buffer));
  }
  return unpacked.get(text);
}

const valuesOf = (layer) => unpack(layer.values, Float32Array);

function atSite(axis, site) {
  if (axis.same) return axis.same;
  const all = axis.floats ? unpack(axis.floats, Float32Array) : unpack(axis.logs, Uint16Array);
  const own = Array.from(all.subarray(site * axis.width, (site + 1) * axis.width));
  if (axis.floats) return own;
  const { least, step } = content.logarithm;
  return own.map((code) => (code === 0 ? 0 : code === 1 ? NaN : Math.exp(least + step * code)));
}

function pairsOf(text) {
  const numbers = Array.from(unpack(text, Float32Array));
  return { x: numbers.filter((_, k) => k % 2 === 0), y: numbers.filter((_, k) => k % 2 === 1) };
}

// The site in each cell, or -1, as rows.
function cellsOf(grid) {
  const runs = unpack(grid.runs, Int32Array);
  const flat = [];
  for (let k = 0; k < runs.length; k += 2) for (let n = 0; n < runs[k + 1]; n++) flat.push(runs[k]);
  return Array.from({ length: grid.rows }, (_, row) => flat.slice(row * grid.columns, (row + 1) * grid.columns));
}
const cells = content.grid && cellsOf(content.grid);

// Words

// Plotly reads a little HTML in its labels.
const plain = (text) => text.replace(/&/g, "&amp;").replace(/</g, "&lt;").replace(/>/g, "&gt;");
const nameOf = (site) => sites.name[site] || `site ${sites.number[site]}`;
const brief = (text) => ([...text].length > 60 ? [...text].slice(0, 59).join("") + "…" : text);

function placeOf(site) {
  const soil = sites.vs30 ? `; Vs30 ${sites.vs30[site]} m/s` : "";
  return `${sites.lon[site].toFixed(3)}, ${sites.lat[site].toFixed(3)}${soil}`;
}

function valueWords(layer, site) {
  const value = valuesOf(layer)[site];
  if (Number.isNaN(value)) return layer.missing;
  const number = layer.units === "%" || value >= 1000 ? value.toFixed(0) : Number(value.toPrecision(3));
  return `${number} ${layer.units}`.trim();
}

function element(tag, text, parent) {
  const made = parent.appendChild(document.createElement(tag));
  made.textContent = text;
  return made;
}

// The map

function onMap(lon) {
  return lon - 360 * Math.round((lon - (west + east) / 2) / 360);
}

// An index into the layer's colours, which are followed by those for zero and for no value.
function classOf(layer, value) {
  const count = layer.colours.length;
  if (Number.isNaN(value)) return count + 1;
  if (value === 0 && layer.zero) return count;
  const passed = layer.edges.filter((edge) => edge <= value).length;
  return Math.min(Math.max(passed - 1 + layer.below, 0), count - 1);
}

function siteTrace(layer) {
  const palette = [...layer.colours, special.zero, special.missing];
  const classes = Array.from(valuesOf(layer), (value) => classOf(layer, value));
  const outside = layers[layer.outside];
  const text = classes.map((_, site) => {
    const lines = [`<b>${plain(valueWords(layer, site))}</b>`, plain(brief(nameOf(site))), placeOf(site)];
    if (outside && valuesOf(outside)[site] >= 0.5) lines.push(`${valueWords(outside, site)} from outside the data`);
    return lines.join("<br>");
  });
  if (!cells) {
    const size = Math.min(Math.max(330 / Math.sqrt(siteX.length), 4), 14);
    const marker = { size, color: classes.map((k) => palette[k]), line: { width: size > 7 ? 1 : 0, color: "#222" } };
    return { type: "scatter", mode: "markers", x: siteX, y: sites.lat, marker, text, hoverinfo: "text" };
  }
  const { extent, columns, rows } = content.grid;
  const dx = (extent[1] - extent[0]) / columns;
  const dy = (extent[3] - extent[2]) / rows;
  const perCell = (values) => cells.map((row) => row.map((site) => (site < 0 ? null : values[site])));
  return {
    type: "heatmap", x0: extent[0] + dx / 2, dx, y0: extent[2] + dy / 2, dy, z: perCell(classes), text: perCell(text),
    zmin: 0, zmax: palette.length - 1, colorscale: palette.map((colour, k) => [k / (palette.length - 1), colour]),
    showscale: false, hoverinfo: "text", hoverongaps: false,
  };
}

function hatchedSites(layer) {
  if (layer.outside === null) return [];
  const shares = valuesOf(layers[layer.outside]);
  return [...shares.keys()].filter((site) => shares[site] > special.mostly);
}

// A stroke across each of those sites: dark on light colours, and light on dark ones.
function hatchTraces(layer) {
  const half = cells ? (content.grid.extent[3] - content.grid.extent[2]) / content.grid.rows / 2 : (north - south) / 130;
  const isDark = (site) => classOf(layer, valuesOf(layer)[site]) > 0.6 * layer.colours.length;
  return [false, true].map((dark) => {
    const own = hatchedSites(layer).filter((site) => isDark(site) === dark);
    const x = own.flatMap((site) => [siteX[site] - half * content.aspect, siteX[site] + half * content.aspect, null]);
    const y = own.flatMap((site) => [sites.lat[site] - half, sites.lat[site] + half, null]);
    return lineTrace({ x, y }, { color: dark ? "rgba(255,255,255,0.6)" : "rgba(0,0,0,0.55)", width: 0.7 });
  });
}

const lineTrace = (points, line) => ({ type: "scatter", mode: "lines", ...points, line, hoverinfo: "skip" });

function waterShape() {
  const { x, y } = pairsOf(content.water);
  const steps = x.map((lon, k) => {
    if (Number.isNaN(lon)) return "Z";
    return `${k === 0 || Number.isNaN(x[k - 1]) ? "M" : "L"}${lon.toFixed(4)},${y[k].toFixed(4)}`;
  });
  return {
    type: "path", path: steps.join(""), fillrule: "nonzero", fillcolor: colours.sea, line: { width: 0 },
    opacity: colours.veil, layer: cells && content.has_land ? "above" : "below",
  };
}

const water = waterShape();
const ground = [
  lineTrace(pairsOf(content.lines.coasts), { color: "#35505f", width: 0.8 }),
  lineTrace(pairsOf(content.lines.borders), { color: "#404040", width: 1.2, dash: "dashdot" }),
  lineTrace(pairsOf(content.lines.states), { color: "#808080", width: 0.8 }),
  lineTrace(pairsOf(content.lines.faults), { color: "#101010", width: 0.9 }),
];

// An annotation, since moving one does not redraw every site.
function chosenMark() {
  const box = { width: 14, height: 14, bordercolor: "#00a2ff", borderwidth: 3 };
  return { x: siteX[state.site], y: sites.lat[state.site], text: " ", showarrow: false, ...box };
}

function degreeAxis(low, high, sides) {
  const step = [0.1, 0.2, 0.5, 1, 2, 5, 10, 30, 60].find((size) => (high - low) / size <= 8);
  const tickvals = [];
  for (let k = Math.ceil(low / step); k * step <= high; k++) tickvals.push(k * step);
  const ticktext = tickvals.map((value) => {
    const angle = value - 360 * Math.round(value / 360);
    return `${Number(Math.abs(angle).toFixed(1))}°${Math.abs(angle) % 180 ? sides[Number(angle < 0)] : ""}`;
  });
  const frame = { showgrid: false, zeroline: false, showline: true, mirror: true, linecolor: "#888", ticks: "outside" };
  return { range: [low, high], tickvals, ticktext, constrain: "domain", ...frame };
}

function drawMap() {
  const layer = layers[state.layer];
  const names = (sites.few ? siteX : []).map((x, site) => (
    { x, y: sites.lat[site], text: plain(brief(nameOf(site))), showarrow: false, yshift: 20 }
  ));
  const layout = {
    xaxis: degreeAxis(west, east, "EW"), yaxis: { ...degreeAxis(south, north, "NS"), scaleanchor: "x", scaleratio: content.aspect },
    margin: { l: 50, r: 10, t: 26, b: 30 }, plot_bgcolor: colours.land, font, shapes: [water], annotations: [chosenMark(), ...names],
    showlegend: false,
    hovermode: "closest", hoverlabel: { bgcolor: "white", font: { color: "black" } }, uirevision: "kept",
  };
  drawKey(layer);
  return Plotly.react("map", [...ground, siteTrace(layer), ...hatchTraces(layer)], layout, options);
}

function drawKey(layer) {
  byId("scale").replaceChildren();
  const bar = element("div", "", byId("scale"));
  bar.className = "classes";
  layer.colours.forEach((colour, k) => {
    const box = element("span", "", bar);
    box.style.background = colour;
    element("span", layer.edges[k - layer.below] ?? "", box);
    if (k === layer.colours.length - 1) element("span", layer.edges[k + 1 - layer.below] ?? "", box).className = "last";
  });
  element("div", layer.label, byId("scale"));

  const values = valuesOf(layer);
  const entries = [
    [content.lines.faults, "linear-gradient(white 40%, black 40% 55%, white 55%)", "fault trace"],
    [cells && content.has_land && content.lines.coasts, colours.sea, "water (values muted)"],
    [hatchedSites(layer).length, "repeating-linear-gradient(135deg, white 0 4px, #555 4px 5px)", "extrapolated: mostly outside the models' data"],
    [layer.zero && values.includes(0), special.zero, layer.zero],
    [values.includes(NaN), special.missing, layer.missing],
  ];
  byId("key").replaceChildren();
  for (const [, background, words] of entries.filter(([applies]) => applies)) {
    const item = element("li", "", byId("key"));
    element("span", "", item).style.background = background;
    item.append(words);
  }
}

// One site

function drawChart(chart, place) {
  const traces = chart.series.flatMap((line, k) => {
    const share = line.share ? unpack(line.share, Float32Array)[state.site] : null;
    if (line.share && !(share > 0)) return []; // a region that adds nothing at this site
    const name = plain(line.share ? `${line.name} (${share < 0.005 ? "under 1" : (100 * share).toFixed(0)}%)` : line.name);
    const x = atSite(line.x, state.site);
    const y = atSite(line.y, state.site);
    const colour = colours.lines[k % colours.lines.length];
    const type = chart.form === "bars" ? "bar" : "scatter";
    const mode = x.length > 20 ? "lines" : "lines+markers";
    const hovertemplate = "%{x:.3~g}: %{y:.3~g}<extra></extra>";
    return { type, mode, x, y, width: chart.bar_width, name, marker: { color: colour }, hovertemplate };
  });
  const xaxis = { title: { text: plain(chart.labels.x), standoff: 6 }, type: "linear", zeroline: false };
  const yaxis = { title: { text: plain(chart.labels.y), font: { size: 11 } }, rangemode: "tozero", exponentformat: "power" };
  if (chart.form !== "bars") Object.assign(xaxis, logarithmic(chart, traces));
  if (chart.form === "distribution") yaxis.range = [0, 1.02];
  const marks = Object.entries(chart.marks);
  if (chart.form === "curve") {
    Object.assign(yaxis, { type: "log", dtick: 1, range: [Math.log10(Math.min(1e-4, ...marks.map(([, poe]) => poe / 10))), 0.05] });
  }
  const shapes = marks.map(([text, poe]) => ({
    type: "line", xref: "paper", x0: 0, x1: 1, y0: poe, y1: poe, line: { width: 1, dash: "dot", color: "#666" },
    label: { text, textposition: "start", yanchor: "bottom", font: { size: 10 } },
  }));
  const title = { text: plain(chart.labels.title), font: { size: 13 }, x: 0, xref: "paper" };
  const layout = { title, xaxis, yaxis, shapes, font, margin: { l: 60, r: 10, t: 30, b: 45 }, showlegend: traces.length > 1 };
  if (chart.form === "distribution") {
    layout.legend = { x: 1, xanchor: "right", y: 0.02, yanchor: "bottom", font: { size: 10 }, bgcolor: "rgba(255,255,255,0.7)" };
  }
  return Plotly.react(place, traces, layout, options);
}

// Ticks at 1, 2 and 5, over the stretch in which the distributions rise.
function logarithmic(chart, traces) {
  const rising = traces.flatMap(({ x, y }) => (
    chart.form === "distribution" && x.length > 20 ? x.filter((_, k) => y[k] > y[0] + 0.002 && y[k] < 0.998) : x
  ));
  const shown = rising.filter((value) => value > 0);
  const [low, high] = shown.length ? [Math.min(...shown) / 1.15, Math.max(...shown) * 1.15] : [1, 100];
  const steps = high / low > 2000 ? [1] : [1, 2, 5];
  const tickvals = [-4, -3, -2, -1, 0, 1, 2, 3].flatMap((power) => steps.map((step) => Number(`${step}e${power}`)));
  return { type: "log", range: [Math.log10(low), Math.log10(high)], tickvals, ticktext: tickvals.map(String) };
}

function drawSite() {
  const layer = layers[state.layer];
  byId("site").replaceChildren();
  element("bdi", nameOf(state.site), byId("site"));
  byId("site").append(` (${placeOf(state.site)})`);

  const places = byId("charts");
  while (places.children.length > layer.charts.length) {
    Plotly.purge(places.lastChild);
    places.lastChild.remove();
  }
  layer.charts.forEach((chart, k) => drawChart(charts[chart], places.children[k] || element("div", "", places)));

  const mates = layer.tags.imt ? layer.tags : { ...layer.tags, imt: layers[content.first].tags.imt };
  const related = layers.filter((own) => Object.entries(own.tags).every(([name, tag]) => tag === null || tag === mates[name]));
  byId("values").replaceChildren();
  for (const own of related) {
    const row = element("tr", "", byId("values"));
    row.className = own === layer ? "shown" : "";
    element("td", own.title, row);
    element("td", valueWords(own, state.site), row);
  }
}

function select(site) {
  state.site = site;
  Plotly.relayout("map", { "annotations[0].x": siteX[site], "annotations[0].y": sites.lat[site] });
  drawSite();
}

// The site with this name or number, or the nearest to "lon,lat"; -1 if there is none.
function siteFor(text) {
  const named = sites.name.findIndex((name) => name.toLowerCase() === text.toLowerCase());
  if (text && named >= 0) return named;
  const numbers = text.replace(/^site /i, "").split(/[ ,]+/).map(parseFloat);
  if (numbers.length !== 2 || numbers.some(Number.isNaN)) return sites.number.indexOf(numbers[0]);
  const gaps = siteX.map((x, site) => Math.hypot((x - onMap(numbers[0])) / content.aspect, sites.lat[site] - numbers[1]));
  return gaps.indexOf(Math.min(...gaps));
}

async function start() {
  layers.forEach((layer, k) => (element("option", layer.title, byId("layer")).value = k));
  for (const name of sites.name.filter(Boolean).slice(0, 2000)) element("option", "", byId("names")).value = name;
  byId("layer").value = state.layer;
  byId("map").style.aspectRatio = (1.02 * (east - west)) / ((north - south) * content.aspect);
  await drawMap();
  drawSite();

  byId("layer").addEventListener("change", (event) => {
    state.layer = Number(event.target.value);
    drawMap();
    drawSite();
  });
  byId("find").addEventListener("change", ({ target }) => {
    const site = siteFor(target.value.trim());
    target.setCustomValidity(site < 0 && target.value ? "No site has that name or number." : "");
    if (target.reportValidity() && site >= 0) select(site);
  });
  byId("map").on("plotly_click", ({ points: [point] }) => {
    const site = cells ? cells[point.pointIndex[0]][point.pointIndex[1]] : point.pointIndex;
    if (site >= 0) select(site);
  });
  document.body.dataset.ready = "true";
}

start();

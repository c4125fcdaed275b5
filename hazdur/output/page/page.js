// The page's behaviour. __init__.py describes the data. Users' text goes only through textContent or plain().
"use strict";

const byId = (id) => document.getElementById(id);
const content = JSON.parse(byId("content").textContent);
const { sites, layers, charts, colours, special } = content;
const [west, east, south, north] = content.extent;
const siteX = sites.lon.map(onMap);
const camera = { name: "save", title: "Save as a picture", icon: Plotly.Icons.camera, click: savePicture };
const options = { responsive: true, displaylogo: false, modeBarButtons: [["zoomIn2d", "zoomOut2d", "resetScale2d", camera]] };
const font = { family: "system-ui, sans-serif", size: 12 };
const EARTH_RADIUS = 6371; // km
const EXTRAPOLATED = "extrapolated: mostly outside the models' data";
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
  if (axis.layers) return axis.layers.map((k) => valuesOf(layers[k])[site]);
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
  const number = layer.is_share || value >= 1000 ? value.toFixed(0) : Number(value.toPrecision(3));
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

const isExtrapolated = (layer, site) => layer.outside !== null && valuesOf(layers[layer.outside])[site] > special.mostly;
const hatchedSites = (layer) => [...siteX.keys()].filter((site) => isExtrapolated(layer, site));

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
  const most = Math.min(Math.max(byId("map").clientWidth / 85, 3), 8);
  const step = [0.1, 0.2, 0.5, 1, 2, 5, 10, 30, 60].find((size) => (high - low) / size <= most) ?? 120;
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
  byId("layer").textContent = layer.title;
  drawKey(layer);
  return Plotly.react("map", [...ground, siteTrace(layer), ...hatchTraces(layer)], layout, options);
}

function drawKey(layer) {
  byId("scale").replaceChildren();
  const bar = element("div", "", byId("scale"));
  bar.className = "classes";
  const widest = 8 + 7.5 * Math.max(...layer.edges.map((edge) => String(edge).length)); // pixels
  const stride = Math.ceil((widest * layer.colours.length) / bar.clientWidth);
  const edge = (k) => (k % stride ? "" : (layer.edges[k] ?? ""));
  layer.colours.forEach((colour, k) => {
    const box = element("span", "", bar);
    box.style.background = colour;
    element("span", edge(k - layer.below), box);
    if (k === layer.colours.length - 1) element("span", edge(k + 1 - layer.below), box).className = "last";
  });
  element("div", layer.label, byId("scale"));

  const values = valuesOf(layer);
  const entries = [
    [content.lines.faults, "linear-gradient(white 40%, black 40% 55%, white 55%)", "fault trace"],
    [cells && content.has_land && content.lines.coasts, colours.sea, "water (values muted)"],
    [hatchedSites(layer).length, "repeating-linear-gradient(135deg, white 0 4px, #555 4px 5px)", EXTRAPOLATED],
    [layer.zero && values.includes(0), special.zero, layer.zero],
    [values.includes(NaN), special.missing, layer.missing],
  ];
  byId("key").replaceChildren();
  for (const [, background, words] of entries.filter(([applies]) => applies)) {
    const item = element("li", "", byId("key"));
    item.classList.toggle("extrapolated", words === EXTRAPOLATED);
    element("span", "", item).style.background = background;
    item.append(words);
  }
}

// One site

// Hollow points stand for extrapolated values of these layers.
function pointsOf(numbers, colour) {
  const fill = numbers.map((k) => (isExtrapolated(layers[k], state.site) ? "white" : colour));
  return { size: 7, color: fill, line: { color: colour, width: 1.5 } };
}

function chartTraces(chart, isDashed) {
  const hovertemplate = "%{x:.3~g}: %{y:.3~g}<extra></extra>";
  const traces = chart.series.flatMap((line, k) => {
    const share = line.share ? unpack(line.share, Float32Array)[state.site] : null;
    if (line.share && !(share > 0)) return []; // a region that adds nothing at this site
    const words = line.share ? `${line.name} (${share < 0.005 ? "under 1" : (100 * share).toFixed(0)}%)` : line.name;
    const color = colours.lines[k % colours.lines.length];
    const trace = { x: atSite(line.x, state.site), y: atSite(line.y, state.site), meta: { color, words }, hovertemplate };
    if (chart.form === "bars") {
      return { ...trace, type: "bar", width: chart.bar_width, marker: { color, pattern: { shape: isDashed ? "/" : "" } } };
    }
    const hasPoints = line.y.layers || (trace.x.length <= 20 && !chart.marked.length);
    const marker = line.y.layers ? pointsOf(line.y.layers, color) : { color };
    return { ...trace, mode: hasPoints ? "lines+markers" : "lines", marker, line: { color, dash: isDashed ? "dash" : "solid" } };
  });
  if (!chart.marked.length) return traces;
  const x = atSite({ layers: chart.marked }, state.site);
  const marker = pointsOf(chart.marked, colours.lines[0]);
  return [...traces, { mode: "markers", x, y: Object.values(chart.marks), marker, hovertemplate }];
}

// The title and the key are plain text, which wraps on a phone as Plotly's own does not.
function drawChart(chart, figure) {
  const [title, place, key] = figure.children;
  const isDashed = chart.whole !== null && isExtrapolated(layers[chart.whole], state.site);
  const traces = chartTraces(chart, isDashed);
  const named = traces.filter((trace) => trace.meta);
  const points = [...chart.marked, ...chart.series.flatMap((line) => line.y.layers ?? [])];
  const entries = named.length > 1 ? named.map(({ meta }) => ["━", meta.color, meta.words]) : [];
  if (points.some((k) => isExtrapolated(layers[k], state.site))) entries.push(["○", "black", EXTRAPOLATED]);
  if (isDashed) entries.push([chart.form === "bars" ? "▨" : "╍", "black", EXTRAPOLATED]);
  title.textContent = chart.labels.title;
  key.replaceChildren();
  for (const [sign, colour, words] of entries) {
    const item = element("li", "", key);
    item.classList.toggle("extrapolated", words === EXTRAPOLATED);
    element("span", sign, item).style.color = colour;
    item.append(words);
  }

  const xaxis = { title: { text: plain(chart.labels.x), standoff: 6 }, type: "linear", zeroline: false, ticks: "outside" };
  const yTitle = plain(chart.labels.y).replace(/^(.{20,28}) (?=.{6})/, "$1<br>");
  const yaxis = { title: { text: yTitle, font: { size: 11 } }, rangemode: "tozero", exponentformat: "power", ticks: "outside", automargin: true };
  if (chart.form !== "bars") Object.assign(xaxis, logarithmic(chart, traces));
  if (chart.form === "distribution") yaxis.range = [0, 1.02];
  const marks = Object.entries(chart.marks);
  if (chart.form === "curve") {
    Object.assign(yaxis, { type: "log", dtick: 1, range: [Math.log10(Math.min(1e-4, ...marks.map(([, poe]) => poe / 10))), 0.05] });
  }
  const shapes = marks.map(([text, poe], k) => ({
    type: "line", xref: "paper", x0: 0, x1: 1, y0: poe, y1: poe, line: { width: 1, dash: "dot", color: "#666" },
    label: { text, textposition: marks.length > 2 && k % 2 ? "end" : "start", yanchor: "bottom", font: { size: 10 } },
  }));
  const layout = { xaxis, yaxis, shapes, font, margin: { l: 60, r: 14, t: 26, b: 45 }, showlegend: false };
  return Plotly.react(place, traces, layout, options);
}

// Ticks at 1, 2 and 5 if there is room, over the stretch in which the distributions rise.
function logarithmic(chart, traces) {
  const rising = traces.flatMap(({ x, y }) => (
    chart.form === "distribution" && x.length > 20 ? x.filter((_, k) => y[k] > y[0] + 0.002 && y[k] < 0.998) : x
  ));
  const shown = rising.filter((value) => value > 0);
  const [low, high] = shown.length ? [Math.min(...shown) / 1.15, Math.max(...shown) * 1.15] : [1, 100];
  const pixelsInADecade = (byId("charts").clientWidth - 70) / Math.log10(high / low);
  const steps = pixelsInADecade < 70 ? [1] : pixelsInADecade < 120 ? [1, 3] : [1, 2, 5];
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
    Plotly.purge(places.lastChild.children[1]);
    places.lastChild.remove();
  }
  while (places.children.length < layer.charts.length) {
    const figure = element("figure", "", places);
    for (const tag of ["h3", "div", "ul"]) element(tag, "", figure);
  }
  layer.charts.forEach((chart, k) => drawChart(charts[chart], places.children[k]));
  byId("remark").textContent = layer.remark;

  const mates = layer.tags.imt ? layer.tags : { ...layer.tags, imt: layers[content.first].tags.imt };
  const related = layers.filter((own) => Object.entries(own.tags).every(([name, tag]) => tag === null || tag === mates[name]));
  byId("values").replaceChildren();
  for (const own of related) {
    const row = element("tr", "", byId("values"));
    row.className = own === layer ? "shown" : "";
    element("td", own.title, row);
    const cell = element("td", valueWords(own, state.site), row);
    if (isExtrapolated(own, state.site)) element("small", "extrapolated", cell);
  }
}

// A picture leaves the page, so it takes along the title and the key that stand beside it there.
function pictureOf(plot) {
  const layer = layers[state.layer];
  const isMap = plot.id === "map";
  const entry = (name, color, symbol) => ({ x: [null], y: [null], mode: "markers", name: plain(name), marker: { color, symbol, size: 13 } });
  let key = plot.data.filter(({ meta }) => meta).map(({ meta }) => entry(meta.words, meta.color, "square"));
  if (isMap) {
    key = layer.colours.map((colour, k) => {
      const [low, high] = [layer.edges[k - layer.below], layer.edges[k + 1 - layer.below]];
      const span = low === undefined ? `under ${high}` : high === undefined ? `over ${low}` : `${low} to ${high}`;
      return entry(`${span} ${layer.units}`, colour, "square");
    }).reverse();
    if (layer.zero && valuesOf(layer).includes(0)) key.push(entry("0", special.zero, "square"));
    if (valuesOf(layer).includes(NaN)) key.push(entry(layer.missing, special.missing, "square"));
  }
  const isMarked = (isMap ? byId("key") : plot.nextSibling).querySelector(".extrapolated");
  const lines = [
    isMap ? layer.title : `${plot.previousSibling.textContent}, at ${brief(nameOf(state.site))} (${placeOf(state.site)})`,
    document.title,
    [layer.basis, isMarked && `Hatched, hollow or dashed is ${EXTRAPOLATED}.`].filter(Boolean).join(" "),
  ];
  const title = { text: lines.map((line, k) => (k ? `<span style="font-size:11px">${plain(line)}</span>` : plain(line))).join("<br>") };
  Object.assign(title, { x: 0.02, y: 0.96, yanchor: "top", font: { size: 15 } });
  const layout = { ...structuredClone(plot.layout), title, showlegend: true, margin: { l: 70, r: 20, t: 100, b: 55 } };
  return { data: [...plot.data.map((trace) => ({ ...trace, showlegend: false })), ...key], layout };
}

function savePicture(plot) {
  return Plotly.downloadImage(pictureOf(plot), { filename: layers[state.layer].key, width: 1100, height: plot.id ? 800 : 560 });
}

// Finding a site

function kilometresTo(site, lon, lat) {
  const radians = Math.PI / 180;
  const haversine = (degrees) => Math.sin((degrees * radians) / 2) ** 2;
  const across = Math.cos(lat * radians) * Math.cos(sites.lat[site] * radians) * haversine(sites.lon[site] - lon);
  return 2 * EARTH_RADIUS * Math.asin(Math.min(Math.sqrt(haversine(sites.lat[site] - lat) + across), 1));
}

function nearestTo(lon, lat, apartFrom = -1) {
  const gaps = siteX.map((_, site) => (site === apartFrom ? Infinity : kilometresTo(site, lon, lat)));
  const km = Math.min(...gaps);
  return { site: gaps.indexOf(km), km };
}

// As on the command line, a place may lie between many sites, but a few must be hit. None may be farther than FARTHEST.
const FARTHEST = 50; // km
function siteAt(lon, lat) {
  if (Math.abs(lon) > 360 || Math.abs(lat) > 90) return null;
  const { site, km } = nearestTo(lon, lat);
  const spacing = sites.few ? 0 : nearestTo(sites.lon[site], sites.lat[site], site).km;
  return { site, km, isNear: km <= Math.max(Math.min(spacing, FARTHEST), 1) };
}

// [lon, lat] from "-118.25, 34.05", or from "34.05°N 118.25°W" in either order; otherwise null.
function placeIn(text) {
  const angle = String.raw`([-+]?(?:\d+\.?\d*|\.\d+))\s*°?\s*([NSEW]?)`;
  const parts = text.toUpperCase().replace(/[−–]/g, "-").match(new RegExp(String.raw`^\(?${angle}[\s,;]+${angle}\)?$`));
  if (!parts) return null;
  const [first, second] = [parts.slice(1, 3), parts.slice(3)];
  const [lon, lat] = /[NS]/.test(first[1]) || /[EW]/.test(second[1]) ? [second, first] : [first, second];
  if (/[NS]/.test(lon[1]) || /[EW]/.test(lat[1])) return null;
  return [lon, lat].map(([number, side]) => (/[SW]/.test(side) ? -Math.abs(number) : Number(number)));
}

// The site that the text means, if there is one, and the words to answer with.
function siteFor(text) {
  const distance = (km) => `${km < 10 ? km.toFixed(1) : Math.round(km).toLocaleString("en")} km`;
  const number = text.match(/^(?:site )?(\d+)$/i)?.[1];
  const found = [...siteX.keys()].filter((k) => sites.name[k].toLowerCase() === text.toLowerCase() || String(sites.number[k]) === number);
  if (found.length === 1) return { site: found[0], words: "" };
  if (found.length) return { words: `${found.length} sites answer to that. Click one, or type its longitude and latitude.` };
  const place = placeIn(text);
  if (!place) return { words: "No site has that name or number. For a place, type its longitude and then its latitude." };

  const at = siteAt(...place);
  if (at?.isNear) return { site: at.site, words: `The nearest site is ${distance(at.km)} from ${place.join(", ")}.` };
  const slips = [place, [place[1], place[0]]].flatMap(([x, y]) => [[x, y], [-x, y], [x, -y], [-x, -y]]);
  const meant = slips.find((other) => siteAt(...other)?.isNear);
  const fault = at ? `No site is at ${place.join(", ")}: the nearest is ${distance(at.km)} away.` : "That is not a longitude and then a latitude.";
  return { words: meant ? `${fault} Did you mean ${meant.join(", ")}?` : fault };
}

function find() {
  const text = byId("find").value.trim();
  const { site, words } = text ? siteFor(text) : { site: state.site, words: "" };
  if (site !== undefined) showSite(site);
  byId("answer").textContent = site === undefined ? `${words} The site below has not changed.` : words;
  byId("answer").className = site === undefined ? "notice" : "";
}

// Choosing a layer. Each box offers what goes with the boxes before it, and is hidden if that leaves no choice.

const boxes = content.choices.map(([name, words]) => {
  const box = element("select", "", element("label", name, byId("choices")));
  Object.assign(box, { name, autocomplete: "off" });
  return { box, words, wish: words[state.layer] };
});

function drawChoices() {
  let fitting = [...layers.keys()];
  for (const { box, words } of boxes) {
    box.replaceChildren(...[...new Set(fitting.map((k) => words[k]))].map((text) => new Option(text, text)));
    box.value = words[state.layer];
    box.parentElement.hidden = box.options.length < 2;
    fitting = fitting.filter((k) => words[k] === words[state.layer]);
  }
}

// The boxes up to the changed one are obeyed. Each later one gets what was last asked of it, or else its usual choice.
function choose(changed) {
  changed.wish = changed.box.value;
  let fitting = [...layers.keys()];
  boxes.forEach(({ box, words, wish }, place) => {
    const wanted = place <= boxes.indexOf(changed) ? box.value : wish;
    const offers = [wanted, words[content.first]].map((text) => fitting.filter((k) => words[k] === text));
    fitting = offers.find((offer) => offer.length) ?? fitting;
  });
  state.layer = fitting[0];
  remember();
  return drawAll();
}

// What is shown. The address holds it, so that Back, a reload or a bookmark returns to it.

function remember() {
  history.replaceState(null, "", `#${new URLSearchParams({ layer: layers[state.layer].key, site: sites.number[state.site] })}`);
}

function forgetSearch() {
  byId("find").value = "";
  Object.assign(byId("answer"), { textContent: "Or click the map.", className: "" });
}

function recall() {
  const asked = new URLSearchParams(location.hash.slice(1));
  const layer = layers.findIndex(({ key }) => key === asked.get("layer"));
  const site = sites.number.findIndex((number) => String(number) === asked.get("site"));
  Object.assign(state, { layer: layer < 0 ? content.first : layer, site: site < 0 ? content.first_site : site });
  for (const choice of boxes) choice.wish = choice.words[state.layer];
  forgetSearch();
  return drawAll();
}

function showSite(site) {
  state.site = site;
  remember();
  Plotly.relayout("map", { "annotations[0].x": siteX[site], "annotations[0].y": sites.lat[site] });
  drawSite();
}

async function drawAll() {
  drawChoices();
  await drawMap();
  drawSite();
}

async function start() {
  for (const name of sites.name.filter(Boolean).slice(0, 2000)) element("option", "", byId("names")).value = name;
  byId("map").style.aspectRatio = (1.02 * (east - west)) / ((north - south) * content.aspect);
  await recall();

  for (const choice of boxes) choice.box.addEventListener("change", () => choose(choice));
  byId("find").addEventListener("change", find);
  byId("map").on("plotly_click", ({ points: [point] }) => {
    const site = cells ? cells[point.pointIndex[0]][point.pointIndex[1]] : point.pointIndex;
    if (!(site >= 0)) return;
    forgetSearch();
    showSite(site);
  });
  window.addEventListener("hashchange", recall);
  let width = window.innerWidth; // a phone that is turned needs other labels
  window.addEventListener("resize", () => {
    if (width !== window.innerWidth) drawAll();
    width = window.innerWidth;
  });
  document.body.dataset.ready = "true";
}

start();

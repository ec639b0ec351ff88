"use strict";
// Draws one series. It knows nothing of the server.

const WAVES = { i: "#d55e00", ii: "#0072b2", iii: "#009e73", iv: "#cc79a7", v: "#7b52ab" };
const MARGIN = { left: 56, right: 170, top: 26, bottom: 36 };

const short = (number) => String(Math.round(number * 10) / 10);
const range = (curve) => (curve ? Math.max(...curve) - Math.min(...curve) : 0);

/** The largest of 1, 2 and 5 times a power of ten that is at most `most`. */
function roundStep(most) {
  const decade = 10 ** Math.floor(Math.log10(most));
  return [5, 2, 1].map((factor) => factor * decade).find((step) => step <= most * 1.001);
}

/** The parts of a picture, and a function that adds one. */
function newParts() {
  const parts = [];
  const add = (tag, attributes, text = "") => {
    const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
    for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
    element.textContent = text;
    parts.push(element);
  };
  return [parts, add];
}

/** Draws, and returns a function from a point of the picture to its row and its time. */
function drawWaterfall(svg, series, { threshold, markAt, wave, trough: onTrough, row: chosen, eachToItself }) {
  const [parts, add] = newParts();
  const { width, height } = svg.getBoundingClientRect();
  const [left, right, bottom] = [MARGIN.left, width - MARGIN.right, height - MARGIN.bottom];
  const [start, stop] = series.window ?? [0, 0.01];
  const step = (bottom - MARGIN.top) / (series.rows.length + 1);
  const x = (time) => left + ((time - start) / (stop - start)) * (right - left);
  const baseline = (index) => MARGIN.top + step * (index + 1.2);
  // Scaled to the loudest response, those near threshold would be flat lines.
  const sizes = series.rows.map((row) => range(row.curves.mean)).sort((a, b) => a - b);
  const shared = step / (Math.max(0.7 * sizes[sizes.length >> 1], sizes.at(-1) / 3) || 1);

  const tick = roundStep((stop - start) / 6);
  for (let time = Math.ceil(start / tick) * tick; time <= stop; time += tick) {
    add("line", { x1: x(time), x2: x(time), y1: MARGIN.top, y2: bottom, stroke: "#e8ecf0" });
    add("text", { x: x(time), y: bottom + 14, "text-anchor": "middle" }, short(time * 1e3));
  }
  add("text", { x: (left + right) / 2, y: height - 4, "text-anchor": "middle" }, "Time (ms)");
  add("text", { x: 4, y: 14, fill: "#556070" }, series.unit);
  if (series.computed) {
    add("text", { x: right + 14, y: 14, fill: "#556070" }, "Evidence, against its limit");
  }
  if (!eachToItself && series.window) {
    const microvolts = roundStep((0.8 * step) / shared);
    const bar = { x1: left - 10, x2: left - 10, y1: height - 6 - microvolts * shared, y2: height - 6 };
    add("line", { ...bar, stroke: "black", "stroke-width": 2 });
    add("text", { x: left - 4, y: height - 6 }, `${+microvolts.toPrecision(1)} µV`);
  }

  const named = new Set();
  series.rows.forEach((row, index) => {
    const [y, curve] = [baseline(index), row.curves.mean];
    const heard = threshold !== null && (threshold === undefined || row.level > threshold - 0.5);
    const band = { x: 0, y: y - step / 2, width, height: step };
    const atThreshold = threshold != null && Math.abs(row.level - threshold) < 0.5;
    if (atThreshold) add("rect", { ...band, fill: "#1b7837", opacity: 0.14 });
    if (wave && index === chosen) add("rect", { ...band, fill: WAVES[wave], opacity: 0.12 });
    const label = { x: left - 10, y: y + 4, "text-anchor": "end", "font-weight": atThreshold ? 700 : 400 };
    add("text", label, short(row.level));
    if (series.computed) drawEvidence(add, row, right + 14, y, series.computed.threshold);
    if (!curve) return;
    const scale = eachToItself ? (1.15 * step) / (range(curve) || 1) : shared;
    const offset = curve.reduce((sum, value) => sum + value) / curve.length;
    const level = (value) => y - (value - offset) * scale;
    const colours = { a: "#9cc5e4", b: "#efbb8f", mean: heard ? "#111" : "#7d8794" };
    for (const [name, stroke] of Object.entries(colours)) {
      const points = row.curves[name]?.map(
        (value, i) => `${(left + (i / (curve.length - 1)) * (right - left)).toFixed(1)},${level(value).toFixed(1)}`,
      );
      const thickness = name === "mean" ? 1.4 : 0.8;
      if (points) add("polyline", { points: points.join(" "), fill: "none", stroke, "stroke-width": thickness });
    }
    for (const [name, fill] of Object.entries(WAVES)) {
      const time = markAt(name, row);
      if (!heard || time == null || time < start || time > stop) continue;
      const heightAt = (at) => level(curve[Math.round(((at - start) / (stop - start)) * (curve.length - 1))]);
      const size = (edited) => (name === wave ? (index === chosen && edited ? 7 : 5) : 3.5);
      const [cy, r, trough] = [heightAt(time), size(!onTrough), markAt(`${name} trough`, row)];
      if (trough != null && trough <= stop) {
        const ring = { cx: x(trough), cy: heightAt(trough), r: size(onTrough) - 1, fill: "white", stroke: fill };
        add("circle", { ...ring, "data-wave": name, "data-row": index, "data-trough": "yes" });
      }
      add("circle", { cx: x(time), cy, r, fill, stroke: "white", "data-wave": name, "data-row": index });
      if (!named.has(name)) {
        add("text", { x: x(time) + 8, y: Math.max(cy - 5, 12), fill, "font-weight": 700 }, name.toUpperCase());
      }
      named.add(name);
    }
  });
  svg.replaceChildren(...parts);
  return (px, py) => ({
    row: Math.min(Math.max(Math.round((py - baseline(0)) / step), 0), series.rows.length - 1),
    time: start + ((px - left) / (right - left)) * (stop - start),
  });
}

/** A bar that passes the tick where the evidence passes its limit. */
function drawEvidence(add, row, x, y, computed) {
  const fill = { present: "#1b7837", absent: "#b2182b" }[row.decision] ?? "#8a6d00";
  if (row.evidence != null && row.boundary != null) {
    const past = (row.evidence - row.boundary) / Math.max(Math.abs(row.boundary), 1);
    const length = 26 * Math.min(Math.max(1 + past, 0.05), 2.4);
    add("rect", { x, y: y - 4, width: length, height: 8, fill, opacity: 0.75 });
    add("line", { x1: x + 26, x2: x + 26, y1: y - 8, y2: y + 8, stroke: "black" });
  }
  const weight = row.level === computed ? 700 : 400;
  add("text", { x: x + 70, y: y + 4, fill, "font-weight": weight }, row.decision ?? "");
}

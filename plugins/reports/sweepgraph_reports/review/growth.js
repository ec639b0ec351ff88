// Draws a series whose response is one spectral line: a distortion product or a steady state.

/** The line and its noise against level. Returns a function from a point to the nearest row. */
function drawGrowth(svg, series, { threshold }) {
  const [parts, add] = newParts();
  const { width, height } = svg.getBoundingClientRect();
  const [left, right, top, bottom] = [64, width - 20, 34, height - 40];
  const levels = series.rows.map((row) => row.level);
  const values = series.rows.flatMap((row) => row.line).filter((value) => value !== null);
  const span = Math.max(range(values.length ? values : [0]), 10);
  const low = (values.length ? Math.min(...values) : 0) - 0.08 * span;
  const step = range(levels) / (levels.length - 1) || 10;
  const x = (level) => left + ((level - Math.min(...levels) + step / 2) / (range(levels) + step)) * (right - left);
  const y = (value) => bottom - ((value - low) / (1.16 * span)) * (bottom - top);

  const tick = roundStep(span / 5);
  for (let value = Math.ceil(low / tick) * tick; y(value) >= top; value += tick) {
    add("line", { x1: left, x2: right, y1: y(value), y2: y(value), stroke: "#e8ecf0" });
    add("text", { x: left - 6, y: y(value) + 4, "text-anchor": "end" }, short(value));
  }
  add("text", { x: (left + right) / 2, y: height - 4, "text-anchor": "middle" }, `Level (${series.unit})`);
  add("text", { transform: `translate(14 ${(top + bottom) / 2}) rotate(-90)`, "text-anchor": "middle" }, series.axis);
  const found = series.computed ? " A green dot was found present." : "";
  add("text", { x: left, y: 16, fill: "#556070" }, `The response, over its noise (dashed).${found} A click on a level sets the threshold.`);

  for (const [at, style] of [[1, { stroke: "#7d8794", "stroke-dasharray": "5 4" }], [0, { stroke: "#111" }]]) {
    const points = series.rows.filter((row) => row.line[at] !== null).map((row) => `${x(row.level)},${y(row.line[at])}`);
    add("polyline", { points: points.join(" "), fill: "none", "stroke-width": 1.5, ...style });
  }
  for (const { level, line, decision } of series.rows) {
    const chosen = threshold != null && Math.abs(level - threshold) < 0.5;
    const band = { x: x(level - step / 2), y: top, width: x(step) - x(0), height: bottom - top };
    if (chosen) add("rect", { ...band, fill: "#1b7837", opacity: 0.14 });
    add("text", { x: x(level), y: bottom + 16, "text-anchor": "middle", "font-weight": chosen ? 700 : 400 }, short(level));
    const fill = decision === "present" ? "#1b7837" : "white";
    if (line[0] !== null) add("circle", { cx: x(level), cy: y(line[0]), r: 5, fill, stroke: "#111" });
  }
  svg.replaceChildren(...parts);
  return (px) => ({ row: levels.indexOf(levels.reduce((a, b) => (Math.abs(x(b) - px) < Math.abs(x(a) - px) ? b : a))) });
}

// The review page: its state, its keys, and its requests. Users' text goes in as text only.

const $ = (id) => document.getElementById(id);
const button = (name) => document.querySelector(`[data-do=${name}]`);
const token = new URLSearchParams(location.search).get("token");
const lockedBlind = button("blind").disabled;

const state = {
  list: [], // the series, in the order of review
  at: 0,
  series: null, // the one that is shown
  wave: null, // the wave being edited, or null for the threshold
  trough: false, // whether its trough is edited, or its peak
  row: 0,
  offer: null, // the other series that share a mistake in wave I, and the shift that mends it
  eachToItself: false,
  blind: lockedBlind || sessionStorage.blind === "true",
  reviewer: sessionStorage.reviewer ?? $("reviewer").value,
  undo: [],
  ahead: new Map(), // series that were fetched before they were wanted
  waiting: 0,
  behind: null, // why the tables lack the latest corrections
};
let locate = null;
let queue = Promise.resolve();

/** Actions run one after another, so that a key never meets a series that is half loaded. */
function act(action) {
  state.waiting += 1;
  $("saved").textContent = "…";
  queue = queue.then(async () => {
    try {
      await action();
      $("error").hidden = true;
    } catch (error) {
      Object.assign($("error"), { hidden: false, textContent: error.message, harmless: error.harmless });
    }
    state.waiting -= 1;
    showSaved();
  });
}

function showSaved() {
  const failed = !$("error").hidden && !$("error").harmless;
  Object.assign($("behind"), { hidden: !state.behind, textContent: `${state.behind} It is tried again every second.` });
  $("saved").className = failed || state.behind ? "failed" : "";
  $("saved").textContent = failed ? "Not saved" : state.waiting ? "…" : state.behind ? "Tables not up to date" : "All saved";
}

async function watchTables() {
  const { behind } = await request("/tables").catch(() => state);
  if (behind !== state.behind) {
    state.behind = behind;
    showSaved();
  }
  setTimeout(watchTables, 500);
}

async function request(path, body) {
  const query = new URLSearchParams({ reviewer: state.reviewer, blind: state.blind });
  const headers = { "X-Token": token, "Content-Type": "application/json" };
  const options = body ? { method: "POST", body: JSON.stringify(body) } : {};
  const ended = () => {
    throw new Error("The review has ended, so this was not saved. Start 'sweepgraph review' again.");
  };
  const response = await fetch(`${path}?${query}`, { headers, ...options }).catch(ended);
  const content = await response.json().catch(response.ok ? ended : () => ({ error: response.statusText }));
  if (!response.ok) throw Object.assign(new Error(content.error), { status: response.status });
  return content;
}

// The list

async function loadList(id) {
  const { series, problems, agreement } = await request("/series");
  if (!series.length) {
    if (settling()) await setReviewer(sessionStorage.person ?? "reviewer");
    throw Object.assign(new Error("The reviewers do not disagree on any series."), { harmless: true });
  }
  state.list = series;
  state.ahead.clear();
  $("list").replaceChildren(
    ...series.map((entry, at) => {
      entry.item = document.createElement("li");
      entry.item.append(document.createElement("span"), document.createElement("span"));
      entry.item.onclick = () => act(() => show(at));
      showEntry(entry);
      return entry.item;
    }),
  );
  $("agreement").textContent = agreement.join(" ");
  $("problems").hidden = !problems.length;
  $("problems").firstChild.textContent = `review.csv needs a look (${problems.length})`;
  $("problems").lastChild.replaceChildren(
    ...problems.map((textContent) => Object.assign(document.createElement("li"), { textContent })),
  );
  const same = series.findIndex((entry) => entry.id === id);
  await show(same >= 0 ? same : Math.max(series.findIndex(isOpen), 0));
}

const CONSENSUS = "consensus";
const settling = () => state.reviewer.trim().toLowerCase() === CONSENSUS;

function setReviewer(name) {
  if (!settling()) sessionStorage.person = state.reviewer;
  sessionStorage.reviewer = state.reviewer = $("reviewer").value = name;
  state.undo = [];
  return loadList(null);
}

const isOpen = (entry) => !entry.status || entry.status === "see again";

function showEntry(entry) {
  entry.item.firstChild.textContent = entry.item.title = entry.title;
  entry.item.lastChild.textContent = entry.status || (entry.doubtful ? "doubtful" : "");
  entry.item.className = isOpen(entry) ? "urgent" : "";
}

function nextOpen() {
  const later = state.list.findIndex((entry, at) => at > state.at && isOpen(entry));
  return later >= 0 ? later : state.list.findIndex(isOpen);
}

async function show(at) {
  if (!state.list[at]) return;
  const { id, item } = state.list[at];
  const early = await state.ahead.get(id);
  state.ahead.clear();
  state.series = early ?? (await request(`/series/${id}`));
  state.list[state.at]?.item.removeAttribute("aria-current");
  Object.assign(state, { at, wave: null, trough: false, row: 0, offer: null });
  sessionStorage.series = id;
  item.setAttribute("aria-current", "true");
  item.scrollIntoView({ block: "nearest" });
  draw();
  for (const next of [state.list[at + 1], state.list[nextOpen()]]) {
    if (next && next.id !== id && !state.ahead.has(next.id)) {
      state.ahead.set(next.id, request(`/series/${next.id}`).catch(() => undefined));
    }
  }
}

// The series

/** A level, null for no response, or undefined while there is no answer that Enter could accept. */
function threshold() {
  const { work, computed, agreed } = state.series;
  return (work.opinion ?? (settling() ? agreed : computed))?.threshold;
}

/** The wave or the trough that is being edited. */
const point = () => (state.trough ? `${state.wave} trough` : state.wave);

/** A wave that was moved, as the server measured it: its trough's time and its amplitude. */
const measured = (wave, row) => state.series.measured.find(([w, level]) => w === wave && level === row.level)?.slice(2);

function markAt(name, row) {
  const [wave, trough] = name.split(" ");
  if (trough) return (measured(wave, row) ?? [row.waves?.[name]])[0];
  const own = state.series.work.marks.find(([w, level]) => w === wave && level === row.level);
  return own ? own[2] : row.waves?.[wave];
}

function describeMark(wave, row) {
  const [peak, trough] = [markAt(wave, row), markAt(`${wave} trough`, row)];
  const size = measured(wave, row)?.[1] ?? row.sizes?.[wave];
  const ms = (time) => `${(time * 1e3).toFixed(2)} ms`;
  const parts = [ms(peak), trough && `trough ${ms(trough)}`, size != null && `${(size * 1e6).toFixed(2)} µV`];
  return `Wave ${wave.toUpperCase()} at ${short(row.level)} dB: ${peak ? parts.filter(Boolean).join(", ") : "no mark"}.`;
}

function describeAnswer() {
  const { work, computed, unit, status, answers, settled } = state.series;
  const words = (level) => (level === undefined ? "no threshold" : level === null ? "no response" : `${short(level)} ${unit}`);
  const own = work.opinion?.excluded ? `excluded: ${work.opinion.reason}` : words(threshold() ?? null);
  const strong = document.createElement("strong");
  strong.textContent = work.opinion ? `${answers ? "Settled" : "Yours"}: ${own}. ` : threshold() !== undefined ? "" : "Choose the threshold. ";
  const again = status === "see again" ? "The computed answer has changed since your review. " : "";
  const note = computed?.note ? ` (${computed.note})` : "";
  const others = answers ? `${answers.join("; ")}. ` : settled ? `Settled by consensus: ${settled}. ` : "";
  $("answer").replaceChildren(strong, others, again, computed ? `Computed: ${words(computed.threshold)}${note}.` : "");
  if (computed?.waves) $("answer").append(` Waves: ${computed.waves}.`);
}

function draw() {
  const { series, wave, list } = state;
  if (!series) return;
  const left = list.filter(isOpen).length;
  $("count").textContent = left ? `${list.length - left} done, ${left} left` : `All ${list.length} done`;
  Object.assign($("progress"), { max: list.length, value: list.length - left });
  $("title").textContent = series.title + (series.simulated ? " (simulated)" : "");
  $("about").textContent = series.about ?? "Blind: the animal, its group and the computed answer are hidden.";
  describeAnswer();
  const row = series.rows[state.row];
  $("hint").textContent = wave
    ? `${describeMark(wave, row)} ↑ ↓ choose the level, and ← → the ${state.trough ? "trough" : "peak"}. Or click one.`
    : "Choose a wave, or drag its mark. A click on a trace sets the threshold.";
  button("trough").setAttribute("aria-pressed", state.trough);
  button("others").hidden = !state.offer;
  button("others").lastChild.textContent = ` Renumber ${state.offer?.series.length} more with this mistake`;
  for (const own of $("waves").children) own.setAttribute("aria-pressed", own.dataset.wave === wave);
  for (const own of document.querySelectorAll("button.wave")) own.disabled = !wave;
  button("scale").setAttribute("aria-pressed", state.eachToItself);
  button("blind").setAttribute("aria-pressed", state.blind);
  button("settle").setAttribute("aria-pressed", settling());
  document.body.classList.toggle("lines", Boolean(series.axis));
  locate = (series.axis ? drawGrowth : drawWaterfall)($("waterfall"), series, { ...state, threshold: threshold(), markAt });
}

/** The page shows a change only once the server has it on the disk. */
async function save(changes, remember = true, together = false) {
  const { id, work, version } = state.series;
  try {
    Object.assign(state.series, await request(`/series/${id}`, { version, ...work, ...changes }));
  } catch (error) {
    if (error.status === 409) await loadList(id);
    throw error;
  }
  if (remember) state.undo.push({ id, work, after: state.series.version, together });
  state.list[state.at].status = state.series.status;
  showEntry(state.list[state.at]);
  if (changes.marks && !together) {
    const offer = await request(`/series/${id}/alike`);
    state.offer = offer.series.length ? offer : null;
  }
  draw();
}

const isHeard = (level) => threshold() === undefined || level > (threshold() ?? Infinity) - 0.5;

async function renumber(how, together = false) {
  const marks = await request(`/series/${state.series.id}/renumber`, how);
  await save({ marks: marks.filter(([, level]) => isHeard(level)) }, true, together);
}

const setThreshold = (level) => save({ opinion: { threshold: level } });

/** A peak that moves takes its trough along. */
function setMarks(latencies, name = point()) {
  const moved = ([own, level]) => [name, `${name} trough`].includes(own) && latencies.some(([db]) => db === level);
  const kept = state.series.work.marks.filter((mark) => !moved(mark));
  return save({ marks: [...kept, ...latencies.map((mark) => [name, ...mark])] });
}

/** Where the mark that is being edited can lie. */
function places() {
  const row = state.series.rows[state.row];
  return state.trough ? row.troughs.filter((time) => time > (markAt(state.wave, row) ?? Infinity)) : row.peaks;
}

const nearest = (times, time) => times.reduce((a, b) => (Math.abs(b - time) < Math.abs(a - time) ? b : a));

function snap(time) {
  const [{ level }, peaks] = [state.series.rows[state.row], places()];
  if (threshold() === null || level < threshold() - 0.5) {
    throw new Error("This level is below the threshold, so it has no waves. Move the threshold first.");
  }
  return peaks.length ? setMarks([[level, nearest(peaks, time)]]) : null;
}

function moveRow(by) {
  const { rows } = state.series;
  if (state.wave) {
    state.row = Math.min(Math.max(state.row + by, 0), rows.length - 1);
    return draw();
  }
  const now = threshold();
  if (now === undefined) return setThreshold(rows[rows.length >> 1].level);
  const levels = rows.map((row) => row.level);
  const next = by > 0 ? levels.find((db) => now === null || db < now - 0.01) : levels.findLast((db) => now !== null && db > now + 0.01);
  return next === undefined && by > 0 ? null : setThreshold(next ?? null);
}

function movePeak(by) {
  if (!state.wave) return show(state.at + by);
  const { rows, window } = state.series;
  const peaks = places();
  const now = markAt(point(), rows[state.row]);
  if (!peaks.length) return null;
  if (now == null) {
    const above = rows.slice(0, state.row).map((row) => markAt(point(), row));
    return snap(above.findLast((time) => time != null) ?? window[0]);
  }
  return snap(peaks[peaks.indexOf(nearest(peaks, now)) + by] ?? now);
}

const actions = {
  async accept() {
    if (threshold() === undefined) throw new Error("Choose a threshold first, with ↑ or ↓, or 0 for no response.");
    await save({ opinion: state.series.work.opinion ?? state.series.agreed ?? { threshold: threshold() } });
    await (nextOpen() >= 0 ? show(nextOpen()) : loadList(state.series.id));
  },
  up: () => moveRow(-1),
  down: () => moveRow(1),
  left: () => movePeak(-1),
  right: () => movePeak(1),
  silent: () => setThreshold(null),
  next: () => show(state.at + 1),
  previous: () => show(state.at - 1),
  wave(name) {
    state.wave = state.wave === name || state.series.axis ? null : name;
    state.trough = false;
    draw();
  },
  trough() {
    state.trough = Boolean(state.wave) && !state.trough;
    draw();
  },
  earlier: () => renumber({ by: -1 }),
  later: () => renumber({ by: 1 }),
  async others() {
    if (!state.offer) return;
    const [{ series, shift }, at] = [state.offer, state.at];
    for (const id of series) {
      const place = state.list.findIndex((entry) => entry.id === id);
      if (place >= 0) await show(place).then(() => renumber({ shift }, true));
    }
    await show(at);
  },
  leave: () => actions.wave(state.wave),
  remove: () => state.wave && setMarks([[state.series.rows[state.row].level, null]], state.wave),
  async follow() {
    if (!state.wave) return;
    const { id, rows } = state.series;
    const [{ level }, latency] = [rows[state.row], markAt(state.wave, rows[state.row])];
    const quieter = latency == null
      ? rows.slice(state.row + 1).map((row) => [row.level, null])
      : await request(`/series/${id}/follow`, { level, latency });
    await setMarks(quieter.filter(([db]) => isHeard(db)), state.wave);
  },
  async undo() {
    const last = state.undo.pop();
    if (!last) return;
    if (last.id !== state.series.id) await show(state.list.findIndex((entry) => entry.id === last.id));
    if (state.series.version !== last.after) throw new Error("This series was changed elsewhere, so nothing was undone.");
    await save(last.work, false, last.together);
    if (last.together && state.undo.at(-1)?.together) await actions.undo();
  },
  scale() {
    state.eachToItself = !state.eachToItself;
    draw();
  },
  settle: () => setReviewer(settling() ? (sessionStorage.person ?? "reviewer") : CONSENSUS),
  blind() {
    sessionStorage.blind = state.blind = lockedBlind || !state.blind;
    return loadList(state.blind ? null : state.series.id);
  },
};

// These two take the keyboard at once, so that what is typed next goes to them.
const prompts = {
  exclude() {
    $("reason").value = "";
    $("exclusion").showModal();
  },
  name: () => ($("reviewer").focus(), $("reviewer").select()),
};

const KEYS = {
  enter: "accept", a: "accept", arrowup: "up", arrowdown: "down", arrowleft: "left", arrowright: "right",
  0: "silent", x: "exclude", n: "next", p: "previous", pagedown: "next", pageup: "previous", u: "undo",
  f: "follow", delete: "remove", backspace: "remove", escape: "leave", s: "scale", b: "blind", r: "name",
  d: "settle", t: "trough", ",": "earlier", "<": "earlier", ".": "later", ">": "later", o: "others",
};

function perform(name, wave) {
  if (prompts[name]) prompts[name]();
  else act(() => actions[name](wave));
}

document.addEventListener("keydown", (event) => {
  const key = event.key.toLowerCase();
  if (event.target === $("reviewer") && ["enter", "escape"].includes(key)) return $("reviewer").blur();
  if (event.target.closest("input, dialog") || (key === "enter" && event.target.closest("button, summary"))) return;
  const wave = Object.keys(WAVES)[key - 1];
  const modified = event.ctrlKey || event.metaKey || event.altKey;
  const name = modified ? key === "z" && "undo" : wave ? "wave" : KEYS[key];
  if (!name) return;
  event.preventDefault();
  // A key that is held down must not accept series that nobody has seen.
  if (!(event.repeat && name === "accept")) perform(name, wave);
});

for (const own of document.querySelectorAll("[data-do]")) {
  own.onmousedown = (event) => event.preventDefault();
  own.onclick = () => perform(own.dataset.do, own.dataset.wave);
}

$("exclusion").firstElementChild.onsubmit = (event) => {
  const reason = $("reason").value;
  if (event.submitter.value) act(() => save({ opinion: { threshold: null, excluded: true, reason } }));
};
$("exclusion").onclose = () => document.activeElement.blur();

$("reviewer").value = state.reviewer;
$("reviewer").onchange = () => act(() => setReviewer($("reviewer").value));

let grabbed = null;
$("waterfall").onpointerdown = (event) => (grabbed = event.target.dataset.wave && { ...event.target.dataset });
$("waterfall").onpointerup = (event) => {
  const box = $("waterfall").getBoundingClientRect();
  const [{ row, time }, mark] = [locate(event.clientX - box.left, event.clientY - box.top), grabbed];
  act(() => {
    if (!mark && !state.wave) return setThreshold(state.series.rows[row].level);
    Object.assign(state, { wave: mark?.wave ?? state.wave, trough: mark ? Boolean(mark.trough) : state.trough, row: mark ? Number(mark.row) : row });
    return event.target.dataset.wave === state.wave && mark ? draw() : snap(time);
  });
};

new ResizeObserver(draw).observe($("waterfall"));
// The file may have been edited in another window.
window.onfocus = () => state.series && !state.wave && !$("exclusion").open && act(() => loadList(state.series.id));
window.onbeforeunload = (event) => (state.waiting ? event.preventDefault() : undefined);
act(() => loadList(Number(sessionStorage.series ?? NaN)));
watchTables();

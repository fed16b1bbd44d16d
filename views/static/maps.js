// The page's one map: of a list, of one or two places, or for choosing a place in a form.

const CLOSE = 16;
const REACH = 14; // how many pixels from a record a click may be
const MOST_NAMED = 6;

const box = document.querySelector("[data-map]");
const options = JSON.parse(box.dataset.options);
const card = box.closest(".card");
const note = card.querySelector("[data-map-note]");
const element = (name, properties) => Object.assign(document.createElement(name), properties);

function createMap() {
  const moves = !matchMedia("(prefers-reduced-motion: reduce)").matches;
  const map = L.map(box, {
    attributionControl: false,
    zoomControl: false,
    scrollWheelZoom: false,
    preferCanvas: true,
    worldCopyJump: true,
    zoomAnimation: moves,
    fadeAnimation: moves,
    inertia: moves,
  });
  L.control.zoom({ zoomInTitle: options.zoomIn, zoomOutTitle: options.zoomOut }).addTo(map);
  // OpenStreetMap refuses requests without a Referer. This one names the portal, but no page.
  L.tileLayer(options.tiles, { maxZoom: 19, referrerPolicy: "origin" }).addTo(map);
  // Until the map is entered, the wheel scrolls the page.
  map.on("focus", () => map.scrollWheelZoom.enable());
  map.on("blur", () => map.scrollWheelZoom.disable());
  return map;
}

function show(map, places, margin = 12) {
  if (places?.length) map.fitBounds(places, { padding: [margin, margin], maxZoom: CLOSE, animate: false });
  else map.fitWorld();
}

function pin(place, kind, more = {}) {
  const icon = L.divIcon({ className: `map-pin ${kind}`, iconSize: [20, 20] });
  return L.marker(place, { icon, keyboard: false, ...more });
}

// A click means the spot under the pointer, and Enter the middle of the map.
function onChoice(map, choose) {
  map.on("click", ({ latlng }) => choose(latlng, false));
  box.addEventListener("keydown", (event) => {
    if (event.key !== "Enter" || event.target !== box) return;
    event.preventDefault();
    choose(map.getCenter(), true);
  });
}

async function fetchJson(url) {
  const response = await fetch(url);
  if (!response.ok || response.redirected) throw new Error(response.statusText);
  return response.json();
}

async function list() {
  const map = createMap();
  const fail = () => void (note.textContent = options.failure);
  const found = await fetchJson(options.points).catch(fail);
  const records = (found?.points ?? []).map(([key, ...place]) => ({ key, place }));
  show(map, records.map(({ place }) => place));
  if (!found) return;
  const radius = records.length > 1000 ? 3 : 6;
  const style = { radius, weight: radius / 4, color: "#fff", fillColor: "#2f66e8", fillOpacity: 0.9 };
  for (const { place } of records) L.circleMarker(place, style).addTo(map);
  note.textContent = found.note;

  onChoice(map, async (spot, byKey) => {
    const pixel = map.project(spot);
    const byDistance = records
      .map((record) => ({ ...record, away: map.project(record.place).distanceTo(pixel) }))
      .sort((one, other) => one.away - other.away);
    // Keys move the map in steps, so Enter reaches as far as the nearest record.
    const reach = REACH + (byKey ? byDistance[0]?.away : 0);
    const near = byDistance.filter(({ away }) => away <= reach);
    if (!near.length) return;
    const keys = near.slice(0, MOST_NAMED).map(({ key }) => key);
    const asked = new URLSearchParams(keys.map((key) => ["key", key]));
    const titles = await fetchJson(`${options.titles}?${asked}`).catch(fail);
    if (!titles) return;
    const content = element("div");
    for (const id of keys.filter((key) => Object.hasOwn(titles, key))) {
      const href = `${options.details}?${new URLSearchParams({ id })}`;
      content.append(element("a", { href, textContent: titles[id] }));
    }
    if (near.length > keys.length) content.append(options.more);
    content.addEventListener("keydown", ({ key }) => {
      if (key !== "Escape") return;
      map.closePopup();
      box.focus();
    });
    map.openPopup(content, near[0].place, { closeButton: false, maxHeight: box.clientHeight - 70 });
    if (byKey) content.querySelector("a")?.focus({ preventScroll: true });
  });
}

function places() {
  const map = createMap();
  const { before, after, labels } = options;
  // The short way may cross the date line.
  if (before && after) after[1] += 360 * Math.round((before[1] - after[1]) / 360);
  const given = [before, after].filter(Boolean);
  show(map, given, 40);
  L.polyline(given, { color: "#6c757d", dashArray: "4 6", interactive: false }).addTo(map);
  const isBeforeNorth = given.length === 1 || before[0] >= after[0];
  for (const [side, place] of [before, after].entries()) {
    if (!place) continue;
    const marker = pin(place, labels ? ["before", "after"][side] : "", { interactive: false }).addTo(map);
    if (!labels) continue;
    const [direction, offset] = isBeforeNorth === (side === 0) ? ["top", [0, -6]] : ["bottom", [0, 6]];
    marker.bindTooltip(element("span", { textContent: labels[side] }), { permanent: true, direction, offset, opacity: 1 });
  }
}

// The marker follows the two fields. Only a click, a drag or Enter writes to them.
function picker() {
  const inputs = options.fields.map(({ id }) => document.getElementById(id));
  const rows = [...card.closest("form").querySelectorAll("[data-field]")];
  rows.findLast((row) => inputs.some((input) => row.contains(input)))?.after(card);
  card.hidden = false;
  const map = createMap();
  map.doubleClickZoom.disable(); // its clicks would choose a place
  const marker = pin([0, 0], "", { draggable: true });
  const undo = card.querySelector("[data-map-undo]");
  let typed = null;

  function entered() {
    const [latitude, longitude] = inputs.map(({ value }) => Number(value.trim().replace(options.mark, ".") || NaN));
    return Math.abs(latitude) <= 90 && Math.abs(longitude) <= 180 ? [latitude, longitude] : null;
  }

  function follow() {
    const place = entered();
    if (!place) return marker.remove();
    marker.setLatLng(place).addTo(map);
    if (!map.getBounds().contains(place)) map.panTo(place, { animate: false });
  }

  function write(texts) {
    inputs.forEach((input, axis) => (input.value = texts[axis]));
    for (const input of inputs) input.dispatchEvent(new Event("input", { bubbles: true }));
    note.textContent = texts.join(" / ");
  }

  function choose(spot) {
    const { lat, lng } = spot.wrap();
    typed ??= inputs.map(({ value }) => value);
    undo.hidden = false;
    const rounded = [lat, lng].map((degrees, axis) => Number(degrees.toFixed(options.fields[axis].decimals)));
    write(rounded.map((degrees) => String(degrees).replace(".", options.mark)));
  }

  show(map, entered() ? [entered()] : options.area);
  follow();
  addEventListener("pageshow", follow); // Back restores what was typed, without an event
  for (const input of inputs) input.addEventListener("input", follow);
  onChoice(map, choose);
  marker.on("dragend", () => choose(marker.getLatLng()));
  undo.addEventListener("click", () => {
    write(typed);
    [typed, undo.hidden] = [null, true];
    box.focus();
  });
}

({ list, places, picker })[box.dataset.map]();

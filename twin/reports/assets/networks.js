// Draws the network diagrams, and repaints them as the time slider moves.

const FRAME_MS = 120;
const REACH_PX = 12;

function add(parent, tag, attributes, text = "") {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  set(element, attributes);
  element.textContent = text;
  return parent.appendChild(element);
}

function set(element, attributes) {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
}

function colourAt({ colours, low, high }, value) {
  if (value === null) return "#aab4be";
  const place = Math.min(Math.max((value - low) / (high - low), 0), 1) * (colours.length - 1);
  const index = Math.min(Math.floor(place), colours.length - 2);
  return `color-mix(in oklab, ${colours[index + 1]} ${100 * (place - index)}%, ${colours[index]})`;
}

function reading({ values, unit }, frame) {
  const value = values[frame];
  if (value === null) return "–";
  const size = Math.abs(value); // a house draws a few hundredths of a kilogram a second
  return `${value.toFixed(size >= 100 ? 0 : size >= 1 || !size ? 1 : size >= 0.1 ? 2 : 3)} ${unit}`.replace("-", "−");
}

function describe(item, frame) {
  const readings = item.readings.map((each) => `${each.label}: ${reading(each, frame)}`);
  return [item.name, ...item.details, ...readings].join("\n");
}

const shorten = (text) => ([...text].length > 14 ? `${[...text].slice(0, 13).join("")}…` : text);

// The middle of the widest gap between a node's edges.
function freeAngle({ nodes, edges }, index) {
  const angles = edges
    .filter(({ ends }) => ends.includes(index))
    .map(({ ends }) => nodes[ends[0] + ends[1] - index])
    .map(({ x, y }) => Math.atan2(y - nodes[index].y, x - nodes[index].x))
    .sort((a, b) => a - b);
  if (!angles.length) return Math.PI / 2;
  const gaps = angles.map((angle, i) => (angles[i + 1] ?? angles[0] + 2 * Math.PI) - angle);
  const widest = gaps.indexOf(Math.max(...gaps));
  return angles[widest] + gaps[widest] / 2;
}

const markAt = (layer, { x, y }, kind) =>
  add(add(layer, "g", { transform: `translate(${x},${y})` }), "g", { class: kind });

function radiusOf({ size, wide, labelled }, node, index) {
  if (node.source) return Math.max(1.15 * size, labelled.includes(index) ? 7 : 3);
  return node.junction && wide ? 0 : 0.8 * size;
}

function drawLabel(layer, diagram, index) {
  const node = diagram.nodes[index];
  const group = markAt(layer, node, "label");
  const name = add(group, "text", { class: "name" }, shorten(node.name));
  const value = add(group, "text", { class: "reading" });
  const radius = radiusOf(diagram, node, index);
  const paint = (frame) => (value.textContent = reading(node.readings[0], frame));
  return { node, group, name, value, radius, paint, angle: freeAngle(diagram, index) };
}

// A label turns about its node until it is clear of the earlier ones, or waits for a closer zoom.
function arrangeLabels(labels, zoom) {
  const taken = [];
  for (const { node, group, name, value, radius, angle } of labels) {
    const half = Math.max(name.getComputedTextLength(), 46) / 2;
    const spots = [0, 1, -1, 2, -2, 3, -3, 4].map((eighths) => {
      const turned = angle + (eighths * Math.PI) / 4;
      const reach = radius * zoom * markFactor(zoom);
      const [x, y] = [(reach + half + 8) * Math.cos(turned), (reach + 22) * Math.sin(turned)];
      return { x, y, half, left: node.x * zoom + x, top: node.y * zoom + y };
    });
    const apart = (a, b) => Math.abs(a.left - b.left) > a.half + b.half || Math.abs(a.top - b.top) > 28;
    const spot = spots.find((each) => taken.every((other) => apart(each, other)));
    set(group, { visibility: spot ? "visible" : "hidden" });
    if (!spot) continue;
    taken.push(spot);
    set(name, { x: spot.x, y: spot.y - 2 });
    set(value, { x: spot.x, y: spot.y + 11 });
  }
}

// Each of these draws one thing and returns the function that paints it for a frame.
function drawEdge(layers, diagram, edge) {
  const [from, to] = edge.ends.map((index) => diagram.nodes[index]);
  const [dx, dy] = [to.x - from.x, to.y - from.y];
  const length = Math.hypot(dx, dy) || 1;
  // Parallel edges bow out to either side.
  const x = (from.x + to.x) / 2 - (dy / length) * edge.bow;
  const y = (from.y + to.y) / 2 + (dx / length) * edge.bow;
  const control = [2 * x - (from.x + to.x) / 2, 2 * y - (from.y + to.y) / 2];
  const d = `M${from.x},${from.y} Q${control} ${to.x},${to.y}`;
  const path = add(layers.edges, "path", { d, class: "edge" });
  path.item = edge;
  const arrow = length > 36 && add(markAt(layers.edges, { x, y }, "mark"), "path", { d: "M5,0 L-4,4.5 L-4,-4.5Z" });
  const heading = (Math.atan2(dy, dx) * 180) / Math.PI;
  if (arrow) arrow.item = edge;
  const widest = Math.max(0.8 * diagram.size, diagram.wide ? 7 : 4);
  return (frame) => {
    const flow = edge.readings[0].values[frame] ?? 0;
    const width = 1 + widest * Math.sqrt(Math.abs(flow) / diagram.greatestFlow);
    const colour = colourAt(diagram.scale, edge.shade[frame]);
    set(path, { stroke: colour, style: `--width: ${width}px` });
    const turn = `rotate(${heading + (flow < 0 ? 180 : 0)})`;
    const transform = `${turn} scale(${flow ? 0.5 + width / 6 : 0})`;
    if (arrow) set(arrow, { transform, fill: colour });
  };
}

function drawNode(layers, diagram, node, index) {
  const radius = radiusOf(diagram, node, index);
  if (!radius) return () => {};
  const mark = markAt(node.source ? layers.sources : layers.nodes, node, "mark");
  const shape = node.source
    ? add(mark, "rect", { x: -radius, y: -radius, width: 2 * radius, height: 2 * radius, rx: radius / 4 })
    : add(mark, "circle", { r: radius });
  set(shape, { stroke: "#1c2733", "stroke-width": diagram.size / 9 });
  shape.classList.toggle("named", diagram.labelled.includes(index));
  shape.item = node;
  return (frame) => set(shape, { fill: node.colour || colourAt(diagram.scale, node.shade[frame]) });
}

// Thin pipes are hard to hit, so whatever lies within reach of the pointer counts.
function nearest({ nodes, edges }, point, reach) {
  const toNode = ({ x, y }) => Math.hypot(x - point.x, y - point.y);
  const toEdge = ({ ends }) => {
    const [from, to] = ends.map((index) => nodes[index]);
    const [dx, dy] = [to.x - from.x, to.y - from.y];
    const along = ((point.x - from.x) * dx + (point.y - from.y) * dy) / (dx * dx + dy * dy || 1);
    const part = Math.min(Math.max(along, 0), 1);
    return toNode({ x: from.x + part * dx, y: from.y + part * dy });
  };
  let [found, least] = [null, reach];
  for (const item of [...nodes, ...edges]) {
    // A node is never nearer than its own pipes, so it gets a head start.
    const distance = item.ends ? toEdge(item) : toNode(item) - reach / 4;
    if (distance < least) [found, least] = [item, distance];
  }
  return found;
}

function drawDiagram(figure, diagram) {
  const svg = figure.querySelector("svg");
  set(svg, { viewBox: `0 0 ${diagram.width} ${diagram.height}` });
  const map = add(svg, "g", {});
  const [edges, nodes, sources, names] = [0, 1, 2, 3].map(() => add(map, "g", {}));
  const [low, bar, high] = figure.querySelector(".scale").children;
  const { scale } = diagram;
  low.textContent = `${scale.low} ${scale.unit}`;
  high.textContent = `${scale.high} ${scale.unit}`;
  bar.style.background = `linear-gradient(to right in oklab, ${scale.colours})`;
  const labels = diagram.labelled.map((index) => drawLabel(names, diagram, index));
  attachZoom(figure, map, diagram, (zoom) => arrangeLabels(labels, zoom));
  svg.itemNear = (event) => nearest(diagram, pointIn(map, event), REACH_PX / map.getScreenCTM().a);
  return [
    ...diagram.edges.map((edge) => drawEdge({ edges }, diagram, edge)),
    ...diagram.nodes.map((node, index) => drawNode({ nodes, sources }, diagram, node, index)),
    ...labels.map(({ paint }) => paint),
  ];
}

function attachTip(card, slider) {
  const tip = card.querySelector(".tip");
  card.addEventListener("pointermove", (event) => {
    const { target, clientX, clientY } = event;
    const item = target.item ?? target.closest("svg")?.itemNear(event);
    tip.hidden = !item;
    if (tip.hidden) return;
    tip.textContent = describe(item, slider.valueAsNumber);
    const box = card.getBoundingClientRect();
    tip.style.left = `${Math.min(clientX - box.left + 14, box.width - tip.offsetWidth)}px`;
    tip.style.top = `${clientY - box.top + 14}px`;
  });
  card.addEventListener("pointerleave", () => (tip.hidden = true));
}

function drawNetworks(holder) {
  const { times, diagrams } = JSON.parse(holder.textContent);
  const card = holder.parentElement;
  const [button, slider, clock] = card.querySelector(".player").children;
  const figures = card.querySelectorAll("figure");
  const painters = diagrams.flatMap((diagram, index) => drawDiagram(figures[index], diagram));
  const show = () => {
    clock.value = times[slider.valueAsNumber];
    for (const paint of painters) paint(slider.valueAsNumber);
  };
  const advance = () => {
    if (!card.isConnected) clearInterval(playing);
    slider.value = (slider.valueAsNumber + 1) % times.length;
    show();
  };
  let playing = null;
  button.addEventListener("click", () => {
    playing = playing ? clearInterval(playing) : setInterval(advance, FRAME_MS);
    button.textContent = playing ? "Pause" : "Play";
  });
  slider.max = times.length - 1;
  slider.addEventListener("input", show);
  attachTip(card, slider);
  show();
}

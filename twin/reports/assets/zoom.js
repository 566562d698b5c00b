// Zooming and moving a diagram, and its scale bar. All scripts of a page share one module.

const MOST_ZOOM = 64;

// What keeps lines and marks from growing as fast as the map.
const markFactor = (zoom) => zoom ** -0.7;

const pointIn = (element, { clientX, clientY }) =>
  new DOMPoint(clientX, clientY).matrixTransform(element.getScreenCTM().inverse());

// Returns the function that fits the bar to a zoom.
function drawRuler(svg, { metresPerUnit, width, height }) {
  const ruler = add(svg, "g", { class: "ruler", transform: `translate(8,${height - 6})` });
  const [bar, text] = [add(ruler, "path", {}), add(ruler, "text", { y: -7 })];
  return (zoom) => {
    const mostMetres = ((width / 6) * metresPerUnit) / zoom;
    const decade = 10 ** Math.floor(Math.log10(mostMetres));
    const metres = decade * [5, 2, 1].find((digit) => digit * decade <= mostMetres);
    const length = (metres * zoom) / metresPerUnit;
    set(bar, { d: `M0,-5V0H${length}V-5` });
    set(text, { x: length / 2 });
    text.textContent = metres < 1000 ? `${Number(metres.toPrecision(1))} m` : `${metres / 1000} km`;
  };
}

function attachZoom(figure, map, diagram, onZoom) {
  const svg = map.ownerSVGElement;
  const { width, height } = diagram;
  const fitRuler = diagram.metresPerUnit ? drawRuler(svg, diagram) : () => {};
  let [zoom, left, top] = [1, 0, 0];
  const moveTo = (x, y) => {
    left = Math.min(Math.max(x, width * (1 - zoom)), 0);
    top = Math.min(Math.max(y, height * (1 - zoom)), 0);
    set(map, { transform: `translate(${left},${top}) scale(${zoom})` });
  };
  const zoomBy = (factor, { x, y } = { x: width / 2, y: height / 2 }) => {
    const before = zoom;
    zoom = Math.min(Math.max(zoom * factor, 1), MOST_ZOOM);
    moveTo(x - ((x - left) * zoom) / before, y - ((y - top) * zoom) / before);
    set(svg, { class: zoom > 1 ? "zoomed" : "", style: `--marks: ${markFactor(zoom)}; --labels: ${1 / zoom}` });
    fitRuler(zoom);
    onZoom(zoom);
  };

  const [closer, further, all] = figure.querySelector(".zoom").children;
  closer.addEventListener("click", () => zoomBy(2));
  further.addEventListener("click", () => zoomBy(0.5));
  all.addEventListener("click", () => zoomBy(0));
  svg.addEventListener("dblclick", (event) => zoomBy(2, pointIn(svg, event)));
  svg.addEventListener("wheel", (event) => {
    if (!event.ctrlKey && !event.metaKey) return; // the wheel alone scrolls the page
    event.preventDefault();
    zoomBy(2 ** Math.min(Math.max(-event.deltaY / 100, -0.5), 0.5), pointIn(svg, event));
  }, { passive: false });
  let grip = null;
  svg.addEventListener("pointerdown", (event) => (grip = pointIn(map, event)));
  for (const end of ["pointerup", "pointerleave"]) svg.addEventListener(end, () => (grip = null));
  svg.addEventListener("pointermove", (event) => {
    if (!grip || !event.buttons) return;
    const { x, y } = pointIn(svg, event);
    moveTo(x - grip.x * zoom, y - grip.y * zoom);
  });
  zoomBy(1);
}

// Draws the page. Served by `twin watch`, it then keeps itself up to date.

const ASK_MS = 400;
const PATIENCE_MS = 15000;

async function draw() {
  document.querySelectorAll("script.network").forEach(drawNetworks);
  await drawCharts();
  document.body.dataset.ready = "";
}

// What the reader has opened stays open, and the page stays where it is.
function replaceContent(html) {
  const content = document.getElementById("content");
  const titles = (selector) => [...content.querySelectorAll(selector)];
  const open = titles("details[open] > summary").map((summary) => summary.textContent);
  const top = scrollY;
  content.innerHTML = html;
  for (const summary of titles("summary")) summary.parentElement.open = open.includes(summary.textContent);
  document.title = content.querySelector("h1").textContent;
  scrollTo(0, top);
}

async function follow(strip) {
  let [version, heard] = [strip.dataset.version, ""];
  for (;;) {
    let state;
    try {
      const signal = AbortSignal.timeout(PATIENCE_MS);
      const answer = await fetch(`${location.origin}${location.pathname}state?has=${version}`, { signal });
      if (answer.ok) state = await answer.json();
    } catch {
      // It is asked again.
    }
    heard = state ? ` since ${state.now}` : heard;
    strip.textContent = state?.text ?? `The server is gone${heard}. What you see is old.`;
    strip.classList.toggle("alarming", state?.alarming ?? true);
    if (state?.content) {
      version = state.version;
      replaceContent(state.content);
      await new Promise((painted) => setTimeout(painted));
      await draw();
    } else await new Promise((later) => setTimeout(later, ASK_MS));
  }
}

await draw();
const strip = document.getElementById("live");
if (strip) follow(strip);

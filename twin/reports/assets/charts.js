// Draws every chart from the JSON beside it, and zooms all charts of time together.

const style = getComputedStyle(document.body);
let [plots, timed] = [[], []];

function layout(chart) {
  const axis = { gridcolor: "#edf0f3", zerolinecolor: "#c5ced7", ticklabelstandoff: 5 };
  const x = { ...axis, type: chart.axis, automargin: chart.axis !== "date" };
  if (chart.xTitle) x.title = { text: chart.xTitle, standoff: 8 };
  if (chart.axis === "date") {
    x.hoverformat = `%a %-d %b %H:%M ${chart.traces.find((trace) => trace.zone)?.zone ?? "UTC"}`;
    x.tickformatstops = [
      { dtickrange: [null, 86399999], value: "%H:%M\n%a %-d %b" },
      { dtickrange: [86400000, null], value: "%a %-d\n%b %Y" },
    ];
    x.tickangle = 0;
  }
  return {
    font: { family: style.fontFamily, size: 12, color: "#43515f" },
    margin: { l: 48, r: 16, t: 30, b: 40 },
    xaxis: x,
    yaxis: {
      ...axis,
      automargin: true,
      fixedrange: chart.axis === "date",
      rangemode: chart.fromZero ? "tozero" : "normal",
      hoverformat: ",.5~r",
      exponentformat: "none",
    },
    separators: ".\u202f",
    barmode: "relative",
    showlegend: chart.traces.length > 1,
    legend: { orientation: "h", x: 0, y: 1.02, yanchor: "bottom", traceorder: "normal" },
    hovermode: "x unified",
    hoverlabel: { namelength: 48, bordercolor: "#dfe4ea" },
  };
}

// A lane for each element. The empty line keeps idle lanes and the whole period in view.
function inLanes({ names, period }, traces, usual) {
  const x = [period[1], ...names.map(() => period[0])];
  const frame = { x, y: [names[0], ...names], mode: "lines", line: { width: 0 } };
  const lanes = { type: "category", categoryarray: names, range: [names.length - 0.5, -0.5] };
  return [
    [...traces, { ...frame, showlegend: false, hoverinfo: "skip" }],
    {
      ...usual,
      yaxis: { ...usual.yaxis, ...lanes, dtick: 1, showgrid: false },
      barmode: "overlay",
      hovermode: "closest",
      showlegend: true,
    },
  ];
}

function zoomOthers(source, change) {
  const zoomed = "xaxis.range[0]" in change;
  if (!zoomed && !change["xaxis.autorange"]) return;
  for (const plot of timed.filter((other) => other !== source)) {
    const range = [...source.layout.xaxis.range];
    // Unlike relayout, update raises no event that would come back here.
    Plotly.update(plot, {}, zoomed ? { "xaxis.range": range } : { "xaxis.autorange": true });
  }
}

function fit(plot) {
  if (plot.offsetWidth) Plotly.relayout(plot, { width: plot.offsetWidth });
}

async function drawCharts() {
  plots.forEach((plot) => Plotly.purge(plot));
  [plots, timed] = [[], []];
  for (const holder of document.querySelectorAll("script.chart")) {
    const chart = JSON.parse(holder.textContent);
    const plot = holder.previousElementSibling;
    let figure = [chart.traces, layout(chart)];
    if (chart.lanes) {
      plot.style.height = `${90 + 36 * chart.lanes.names.length}px`;
      figure = inLanes(chart.lanes, ...figure);
    }
    await Plotly.newPlot(plot, ...figure, {
      displaylogo: false,
      showTips: false,
      doubleClick: "autosize",
      modeBarButtons: [["toImage"]],
      toImageButtonOptions: { format: "svg", filename: chart.title },
    });
    plots.push(plot);
    if (chart.axis === "date") {
      timed.push(plot);
      plot.on("plotly_relayout", (change) => zoomOthers(plot, change));
    }
    await new Promise((painted) => setTimeout(painted));
  }
}

addEventListener("resize", () => plots.forEach(fit));
matchMedia("print").addEventListener("change", () => plots.forEach(fit));

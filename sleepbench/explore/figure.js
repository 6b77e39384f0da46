// Draws the link's figure, and reports zooms and clicks. _figure.py says why there is a link.
const LOADING = "Loading the chart… If cells are still running, it appears when they finish.";

// Each widget has its own copy of this module, so what they share is kept on the window.
function pageLoad() {
  if (!window.sleepbenchPlotly) {
    const load = window.sleepbenchPlotly = {id: String(Math.random())};
    load.plotly = new Promise(resolve => load.receive = resolve).then(run);
    load.plotly.catch(() => delete window.sleepbenchPlotly);  // so that the next chart asks anew
  }
  return window.sleepbenchPlotly;
}

async function run(source) {
  const url = URL.createObjectURL(new Blob([source], {type: "text/javascript"}));
  await import(url).finally(() => URL.revokeObjectURL(url));
  return window.Plotly;
}

function plotlyThrough(link) {
  const load = pageLoad();
  if (load.received) return load.plotly;
  link.on("msg:custom", (content, buffers) => {
    if (content.plotly_for !== load.id) return;
    load.received = true;
    load.receive(buffers[0]);
  });
  const stopped = new Promise((_, reject) => {
    const check = () => link.comm_live || reject(new Error("the kernel has stopped"));
    link.on("comm_live_update", check);
    check();
  });
  link.send({plotly_for: load.id});
  return Promise.race([load.plotly, stopped]);
}

function report(holder, link) {
  holder.on("plotly_relayout", change => {
    const moved = Object.keys(change).some(key => key.startsWith("xaxis."));
    if (moved) link.send({range: change["xaxis.autorange"] ? null : holder.layout.xaxis.range});
  });
  holder.on("plotly_click", click => {
    const {customdata} = click.points[0];
    if (customdata !== undefined) link.send({clicked: customdata});
  });
}

function render({model, el}) {
  const status = el.appendChild(document.createElement("p"));
  const holder = el.appendChild(document.createElement("div"));
  let link, Plotly, drawn = false, removed = false;

  function say(role, words) {
    status.setAttribute("role", role);
    status.textContent = words;
    status.hidden = !words;
    holder.hidden = role === "alert";  // an old chart must not pass for the new one
  }

  function fail(error) {
    say("alert", `The chart cannot be shown: ${error.message ?? error}. Run this cell again.`);
  }

  async function draw() {
    if (removed || !link.get("figure")) return;
    const {data, layout} = JSON.parse(link.get("figure"));
    holder.style.height = `${layout.height}px`;
    const config = {...model.get("plotly_config"), responsive: true, doubleClick: "autosize"};
    await Plotly.react(holder, data, layout, config);
    if (!drawn) report(holder, link);
    drawn = true;
    say("status", "");
  }

  const redraw = () => draw().catch(fail);

  async function start() {
    link = await model.widget_manager.get_model(model.get("link_id"));
    Plotly = await plotlyThrough(link);
    if (!removed) link.on("change:figure", redraw);
    await draw();
  }

  // JupyterLab renders a cell before it has a width, and changes it without a window's resize.
  const resizes = new ResizeObserver(() => drawn && holder.offsetWidth && Plotly.Plots.resize(holder));
  resizes.observe(holder);
  say("status", LOADING);
  start().catch(fail);
  return () => {
    removed = true;
    resizes.disconnect();
    link?.off("change:figure", redraw);
    Plotly?.purge(holder);
  };
}

export default {render};

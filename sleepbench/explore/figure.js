// Follows plotly.js in one module. Draws the model's figure, and reports zooms and clicks.
export default {
  render({model, el}) {
    const holder = el.appendChild(document.createElement("div"));
    let listening = false;

    function listen() {
      listening = true;
      holder.on("plotly_relayout", change => {
        const moved = Object.keys(change).some(key => key.startsWith("xaxis."));
        if (moved) model.send({range: change["xaxis.autorange"] ? null : holder.layout.xaxis.range});
      });
      holder.on("plotly_click", click => {
        const {customdata} = click.points[0];
        if (customdata !== undefined) model.send({clicked: customdata});
      });
    }

    async function draw() {
      if (!model.get("figure")) return;
      const {data, layout} = JSON.parse(model.get("figure"));
      holder.style.height = `${layout.height}px`;
      const config = {...model.get("plotly_config"), responsive: true, doubleClick: "autosize"};
      await window.Plotly.react(holder, data, layout, config);
      if (!listening) listen();
    }

    // JupyterLab renders a cell before it has a width, and changes it without a window's resize.
    const resizes = new ResizeObserver(() => listening && holder.offsetWidth && window.Plotly.Plots.resize(holder));
    resizes.observe(holder);
    model.on("change:figure", draw);
    draw();
    return () => {
      resizes.disconnect();
      window.Plotly.purge(holder);
    };
  },
};

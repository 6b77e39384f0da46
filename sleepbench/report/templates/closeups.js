// Draws the chosen event. Plain SVG, so that it works in JupyterLab as in the report.
function showCloseups(root, data) {
  const [LEFT, WIDTH, ROW, MISSING] = [150, 670, 46, 255];
  const picture = root.querySelector("svg");
  const rows = [...root.querySelectorAll("tbody tr")];

  function add(parent, tag, attributes, text) {
    const node = document.createElementNS(parent.namespaceURI, tag);
    for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
    if (text !== undefined) node.textContent = text;
    return parent.appendChild(node);
  }

  function drawTrace(trace, label, top, x) {
    add(picture, "text", {x: 0, y: top + ROW / 2}, label.text.length > 20 ? `${label.text.slice(0, 19)}…` : label.text);
    if (!trace) return add(picture, "text", {x: LEFT + 8, y: top + ROW / 2}, "no signal");
    const [first, last, low, high, encoded] = trace;
    const codes = [...atob(encoded)].map(letter => letter.charCodeAt(0));
    const steps = codes.map((code, i) => {
      if (code === MISSING) return "";
      const time = first + (last - first) * i / Math.max(1, codes.length - 1);
      const pen = i === 0 || codes[i - 1] === MISSING ? "M" : "L";
      return `${pen}${x(time).toFixed(1)} ${(top + ROW - 8 - (ROW - 14) * code / 254).toFixed(1)}`;
    });
    add(picture, "path", {d: steps.join("")});
    if (!label.unit) return;
    add(picture, "text", {x: LEFT - 4, y: top + 12, class: "sb-tick"}, `${Math.round(high)} ${label.unit}`);
    add(picture, "text", {x: LEFT - 4, y: top + ROW - 6, class: "sb-tick"}, Math.round(low));
  }

  function drawAxis(event, height, x) {
    const step = [20, 60, 300, 1800].find(s => (event.duration_s + 2 * data.margin_s) / s <= 12) || 3600;
    for (let time = -Math.floor(data.margin_s / step) * step; time < event.duration_s + data.margin_s; time += step) {
      add(picture, "line", {x1: x(time), x2: x(time), y1: 0, y2: height});
      add(picture, "text", {x: x(time), y: height + 14, "text-anchor": "middle"}, `${time} s`);
    }
  }

  function choose(index) {
    const event = data.events[index];
    const height = ROW * data.labels.length;
    const x = time => LEFT + WIDTH * (time + data.margin_s) / (event.duration_s + 2 * data.margin_s);
    rows.forEach((row, i) => row.classList.toggle("sb-chosen", i === index));
    root.querySelector("h3").textContent = (index === data.typical ? "A typical event: " : "")
      + [event.when, event.name, `${Math.round(event.duration_s)} s`, event.remark].filter(Boolean).join(" · ");
    picture.replaceChildren();
    picture.setAttribute("viewBox", `0 0 ${LEFT + WIDTH + 16} ${height + 20}`);
    add(picture, "rect", {x: x(0), width: x(event.duration_s) - x(0), height});
    drawAxis(event, height, x);
    event.traces.forEach((trace, i) => drawTrace(trace, data.labels[i], ROW * i, x));
    const frames = root.querySelector(".sb-frames");
    frames.replaceChildren();
    for (const frame of event.frames) {
      const figure = add(frames, "figure", {});
      add(figure, "img", {src: `data:image/jpeg;base64,${frame.jpeg}`, alt: frame.caption});
      add(figure, "figcaption", {}, frame.caption);
    }
  }

  rows.forEach((row, index) => row.addEventListener("click", () => choose(index)));
  choose(data.typical ?? 0);
  const list = root.querySelector(".sb-list");
  list.scrollTop = rows[data.typical ?? 0].offsetTop - list.clientHeight / 2;
}

// What fits between the margins on both A4 (the narrower) and Letter (the shorter), in pixels.
const [PAGE_WIDTH, PAGE_HEIGHT] = [680, 925];
// Below this a sheet would be hard to read, so it runs on to another page and loses nothing.
const LEAST_ZOOM = 0.66;
const [FIGURE_ZOOM, FIGURE_SQUEEZE] = [0.9, 0.75];
const all = (selector, root = document) => [...root.querySelectorAll(selector)];
const screenHeights = new Map();

function fitSheet(sheet) {
  const figures = all(".js-plotly-plot", sheet);
  for (const figure of figures) {
    if (!screenHeights.has(figure)) screenHeights.set(figure, figure.layout.height);
    const height = Math.max(240, screenHeights.get(figure) * FIGURE_SQUEEZE);
    Plotly.relayout(figure, {width: PAGE_WIDTH / FIGURE_ZOOM, height, autosize: false});
    figure.style.zoom = FIGURE_ZOOM;
  }
  let zoom = 1;
  for (; ; zoom -= 0.02) {
    Object.assign(sheet.style, {zoom, width: `${PAGE_WIDTH / zoom}px`});
    if (sheet.offsetHeight * zoom <= PAGE_HEIGHT || zoom <= LEAST_ZOOM) break;
  }
  figures.forEach(figure => Plotly.relayout(figure, {width: PAGE_WIDTH / FIGURE_ZOOM / zoom}));
}

addEventListener("beforeprint", () => {
  const sheets = all(".sb-sheet");
  document.documentElement.classList.toggle("sb-printing", sheets.length > 0);
  if (sheets.length) return sheets.forEach(fitSheet);
  all("details").forEach(folded => folded.open = true);
  // A printed page is narrower than the screen, and plotly does not follow it unaided.
  all(".js-plotly-plot").forEach(figure => Plotly.relayout(figure, {width: PAGE_WIDTH, autosize: false}));
});

addEventListener("afterprint", () => {
  document.documentElement.classList.remove("sb-printing");
  all(".sb-sheet").forEach(sheet => sheet.removeAttribute("style"));
  for (const figure of all(".js-plotly-plot")) {
    figure.style.zoom = "";
    const height = screenHeights.get(figure) ?? figure.layout.height;
    Plotly.relayout(figure, {width: null, height, autosize: true});
  }
});

/** Chart.js in the page's colours, with error bars. */

import { h } from "../dom.js";
import "../vendor/chart.umd.min.js";

const { Chart } = globalThis;
const WHISKER = 4;
const styles = getComputedStyle(document.documentElement);

/** A function, so that Chart.js asks again when the colour scheme changes. */
export const colour = (name) => () => styles.getPropertyValue(`--${name}`);

matchMedia("(prefers-color-scheme: dark)").addEventListener("change", () => {
  for (const chart of Object.values(Chart.instances)) chart.update();
});
Chart.defaults.font.family = styles.fontFamily;

/** Draws each datum's `low` to `high` as an upright bar, dashed where it is `noise`. */
const errorBars = {
  id: "errorBars",
  afterDatasetsDraw(chart) {
    const { ctx, scales, chartArea } = chart;
    const [{ data }] = chart.data.datasets;
    // Crowded bars get shorter ends, which would otherwise run together.
    const reach = Math.min(WHISKER, chartArea.width / data.length / 5);
    const line = (from, to) => {
      ctx.moveTo(...from);
      ctx.lineTo(...to);
    };
    ctx.save();
    ctx.lineWidth = reach < WHISKER ? 1 : 1.5;
    for (const datum of data) {
      if (datum.low === datum.high) continue;
      const [low, high] = [datum.low, datum.high].map((value) => scales.y.getPixelForValue(value));
      const at = scales.x.getPixelForValue(datum.x);
      ctx.strokeStyle = colour(datum.noise ? "noise" : "whisker")();
      ctx.setLineDash(datum.noise ? [3, 3] : []);
      ctx.beginPath();
      line([at, low], [at, high]);
      for (const end of [low, high]) line([at - reach, end], [at + reach, end]);
      ctx.stroke();
    }
    ctx.restore();
  },
};

export function axis(label, { ticks, ...options }) {
  return {
    type: "linear",
    border: { display: false },
    grid: { color: colour("line"), drawTicks: false },
    ticks: { color: colour("muted"), padding: 6, maxRotation: 0, callback: label, ...ticks },
    ...options,
  };
}

/** Options that stretch an axis over every error bar, and over the values in `span`. */
export const holding = (data, span) => ({
  suggestedMin: Math.min(...span, ...data.map(({ low }) => low)),
  suggestedMax: Math.max(...span, ...data.map(({ high }) => high)),
});

/** An element with a chart that follows its size, and is released once it has left the page. */
export function chartElement(description, { type, datasets, options, plugins = [] }) {
  const canvas = h("canvas", { role: "img", "aria-label": description });
  const element = h("div", { class: "plot" }, canvas);
  let chart;
  // Chart.js measures its parent, so it is started only when that has been laid out.
  const observer = new ResizeObserver(() => {
    if (chart && !element.isConnected) {
      chart.destroy();
      observer.disconnect();
    } else if (!chart && element.isConnected) {
      chart = new Chart(canvas, {
        type,
        data: { datasets: datasets.map((dataset) => ({ clip: false, ...dataset })) },
        options: {
          animation: false,
          maintainAspectRatio: false,
          ...options,
          plugins: { legend: { display: false }, ...options.plugins },
        },
        plugins: [errorBars, ...plugins],
      });
    }
  });
  observer.observe(element);
  return element;
}

/** Shares as bars, with error bars. */

import { inline, percent, share } from "../format.js";
import { axis, chartElement, colour, holding } from "./chart.js";

/** A row has an `interval`, a short `tick` for the axis, and a `title` for its tooltip. */
export function shareBars(rows, description) {
  const data = rows.map(({ interval }, index) => ({
    x: index,
    y: interval.estimate,
    low: interval.low,
    high: interval.high,
  }));
  const callbacks = {
    title: ([{ dataIndex }]) => rows[dataIndex].title,
    label: ({ dataIndex }) => inline(share(rows[dataIndex].interval)),
  };
  return chartElement(`${description}, with error bars`, {
    type: "bar",
    datasets: [{ data, backgroundColor: colour("bar"), borderRadius: 2, maxBarThickness: 48 }],
    options: {
      interaction: { mode: "nearest", axis: "x", intersect: false },
      plugins: { tooltip: { displayColors: false, callbacks } },
      scales: {
        x: axis((index) => rows[index]?.tick, {
          grid: { display: false },
          ticks: { stepSize: 1, autoSkipPadding: 16 },
        }),
        y: axis((value) => percent(value), { ...holding(data, [0]), ticks: { maxTicksLimit: 6 } }),
      },
    },
  });
}

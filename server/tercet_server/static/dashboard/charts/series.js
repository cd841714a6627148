/** One key's estimate in each round, with error bars. */

import { inline } from "../format.js";
import { rangeText, roundName, roundNumber, shortDate } from "../rounds.js";
import { axis, chartElement, colour, holding } from "./chart.js";

const LABEL_WIDTH = 80;
const LABEL_GAP = 5;

/** As many rounds as have room for a name, from the latest. Chart.js assumes even spacing. */
function spacedTicks(numbers, width) {
  const gap = (LABEL_WIDTH * (numbers.at(-1) - numbers[0] + 1)) / width;
  const ticks = [];
  for (const value of numbers.toReversed()) {
    if (!ticks.length || ticks[0].value - value >= gap) ticks.unshift({ value });
  }
  return ticks;
}

/** For rounds by their numbers, oldest first. */
export const roundAxis = (period, numbers) =>
  axis((number) => shortDate(roundName(period, number)), {
    min: numbers[0] - 0.5,
    max: numbers.at(-1) + 0.5,
    grid: { display: false },
    ticks: { autoSkip: false },
    afterBuildTicks: (scale) => (scale.ticks = spacedTicks(numbers, scale.maxWidth)),
  });

/** What a round's figures must be read with. */
export const statesOf = (row) =>
  [
    !row.significant && "could be noise",
    row.partial && "only early or late reporters",
    row.provisional && "provisional",
    row.cap_changed && "cap changed",
  ].filter(Boolean);

/** Draws an upright line just before each of these rounds. */
const capMarks = (numbers) => ({
  id: "capMarks",
  beforeDatasetsDraw({ ctx, scales, chartArea }) {
    const text = "cap changed";
    let labelledUpTo = chartArea.left;
    ctx.save();
    ctx.strokeStyle = colour("warning")();
    ctx.fillStyle = colour("warning")();
    ctx.setLineDash([2, 3]);
    for (const number of numbers) {
      const x = scales.x.getPixelForValue(number - 0.5);
      ctx.beginPath();
      ctx.moveTo(x, chartArea.top);
      ctx.lineTo(x, chartArea.bottom);
      ctx.stroke();
      const width = ctx.measureText(text).width;
      const start = Math.min(x + LABEL_GAP, chartArea.right - width);
      if (start < labelledUpTo) continue;
      ctx.fillText(text, start, chartArea.bottom - LABEL_GAP);
      labelledUpTo = start + width;
    }
    ctx.restore();
  },
});

export function seriesChart({ period, series }, measure, title) {
  const numbers = series.map(({ round }) => roundNumber(period, round));
  const data = series.flatMap((row, index) => {
    const interval = measure.interval(row);
    if (!interval) return [];
    const { estimate: y, low, high } = interval;
    return [{ x: numbers[index], y, low, high, noise: !row.significant || row.partial, row }];
  });
  const capChanges = numbers.filter((_, index) => series[index].cap_changed);
  const joined = (from, to) =>
    to.x - from.x === 1 && !from.noise && !to.noise && !to.row.cap_changed;
  const unlessNoise = (name, otherwise) => (point) => colour(point.raw?.noise ? otherwise : name)();
  const describe = ({ raw }) => [inline(measure.text(raw.row)), ...statesOf(raw.row)].join(", ");

  return chartElement(`${title} in each ${period}, with error bars`, {
    type: "line",
    plugins: [capMarks(capChanges)],
    datasets: [
      {
        data,
        borderWidth: 2,
        pointRadius: 3.5,
        pointBorderColor: unlessNoise("accent", "noise"),
        pointBackgroundColor: unlessNoise("accent", "surface"),
        segment: {
          borderDash: ({ p1DataIndex }) => (data[p1DataIndex].row.provisional ? [4, 4] : []),
          borderColor: ({ p0DataIndex, p1DataIndex }) =>
            joined(data[p0DataIndex], data[p1DataIndex]) ? colour("bar")() : "transparent",
        },
      },
    ],
    options: {
      interaction: { mode: "nearest", axis: "x", intersect: false },
      plugins: {
        tooltip: {
          displayColors: false,
          callbacks: {
            title: ([point]) => point && rangeText(point.raw.row.round),
            label: describe,
          },
        },
      },
      scales: {
        x: roundAxis(period, numbers),
        y: axis(measure.tick, { ...holding(data, measure.span), ticks: { maxTicksLimit: 5 } }),
      },
    },
  });
}

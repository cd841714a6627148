/** Active and new users in each round. They are counted exactly, so there are no error bars. */

import { axis, chartElement, colour } from "../charts/chart.js";
import { roundAxis } from "../charts/series.js";
import { count } from "../format.js";
import { rangeText, roundName, roundNumber } from "../rounds.js";

export function usersChart(period, rounds) {
  const byNumber = new Map(rounds.map((row) => [roundNumber(period, row.round), row]));
  const [first] = byNumber.keys();
  // A round without check-ins had no users, and a line must not pass over it.
  const length = Math.max(...byNumber.keys()) - first + 1;
  const numbers = Array.from({ length }, (_, index) => first + index);
  const line = (label, field, shade) => ({
    label,
    data: numbers.map((x) => ({ x, y: byNumber.get(x)?.[field] ?? 0 })),
    borderWidth: 2,
    pointRadius: 3,
    borderColor: colour(shade),
    backgroundColor: colour(shade),
  });
  const callbacks = {
    title: ([{ raw }]) => rangeText(roundName(period, raw.x)),
    label: ({ dataset, raw }) => `${dataset.label}: ${count(raw.y)}`,
  };
  const labels = { color: colour("muted")(), boxWidth: 8, boxHeight: 8 };
  return chartElement(`Active and new users in each ${period}`, {
    type: "line",
    datasets: [line("Active", "active", "accent"), line("New", "new", "second")],
    options: {
      interaction: { mode: "index", intersect: false },
      plugins: { legend: { align: "end", labels }, tooltip: { callbacks } },
      scales: {
        x: roundAxis(period, numbers),
        y: axis(count, { min: 0, ticks: { maxTicksLimit: 5, precision: 0 } }),
      },
    },
  });
}

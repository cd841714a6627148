/** The choice of bands, asked as what the amounts look like. */

import { field, select } from "../views/parts.js";

const SHAPES = [
  ["log", "Mostly small, a few very large (minutes, counts, times)"],
  ["linear", "Spread over the range (ratings, percentages)"],
];
const NO_BANDS = ["", "No bands: only averages and totals"];

export function bandsInput({ optional }) {
  const control = select({ id: "bands" }, optional ? [...SHAPES, NO_BANDS] : SHAPES);
  const help =
    "This divides the range into bands, which give a typical value, a median and percentiles " +
    "at no cost in privacy.";
  return {
    element: field("What the amounts look like", control, help),
    control,
    value: () => control.value || undefined,
    /** Log bands cannot reach below 0. */
    allowFor(low) {
      control.querySelector("[value=log]").disabled = low < 0;
      if (low < 0 && control.value === "log") control.value = "linear";
    },
  };
}

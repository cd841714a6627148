/** How long a round takes late reports, and how long its reports are kept. */

import { field, halves, numberIn, numberInput } from "../views/parts.js";

export function keepingInput({ grace_hours: hours, retention_days: days } = {}) {
  const grace = numberInput("grace", { min: 0, max: 2160, value: hours });
  const retention = numberInput("retention", {
    min: 0,
    max: 36500,
    placeholder: "No limit",
    value: days,
  });
  const element = halves(
    field(
      "Accept late reports for (hours)",
      grace,
      "An app reports a finished round the next time it runs. Those that stay shut for longer " +
        "are not counted.",
    ),
    field(
      "Keep reports for (days)",
      retention,
      "Then they are deleted for good, though never while late ones are accepted. The results stay.",
    ),
  );
  return {
    element,
    grace,
    value: () => ({ grace_hours: numberIn(grace), retention_days: numberIn(retention) ?? null }),
  };
}

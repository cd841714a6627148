/* global Tercet */

const SERVER = "http://127.0.0.1:8000";
const COLLECTION = "web-usage";

const element = (id) => document.getElementById(id);

function say(text) {
  element("status").textContent = text;
}

start();

function start() {
  const client = new Tercet.Client({
    url: SERVER,
    app: "com.example.music",
    maxEpsilon: 4,
    // A month can see five weeks end, and two more reports may be left from the month before.
    totalEpsilon: 28,
    budgetPeriod: "month",
    shortestPeriod: "week",
    requireConsent: true,
    checkIn: true,
    segment: { screen: innerWidth < 700 ? "narrow" : "wide" },
  });
  let current = null;
  let timer;

  /** Records the minutes of the feature that was open, and opens this one, if any. */
  async function switchTo(button) {
    const left = current;
    current = button && { button, since: Date.now() };
    for (const each of element("features").children) each.ariaPressed = each === button;
    if (!left) return;
    const feature = left.button.textContent;
    const minutes = (Date.now() - left.since) / 60_000;
    const kept = await client.record(COLLECTION, feature, minutes);
    element("noted").textContent = kept
      ? `Noted ${minutes.toFixed(1)} minutes of ${feature}.`
      : "Nothing was noted.";
  }

  /** Reports the finished weeks, and comes back when there may be more to do. */
  async function flush() {
    const { recorded, retryInMs, reason } = await client.flush();
    clearTimeout(timer);
    if (retryInMs !== null) timer = setTimeout(flush, retryInMs);
    if (reason) {
      say(reason.detail);
      return;
    }
    // Another tab, or the SDK itself on reconnecting, may have made the report first.
    const unreported = recorded.find(({ reason }) => reason && reason.code !== "already-answered");
    show(await client.ledger(), unreported);
  }

  /** A week in which no feature is opened must be reported too, or the shares come out too high. */
  async function visit() {
    await client.record(COLLECTION);
    await flush();
  }

  async function setConsent(given) {
    // The minutes of an open feature count only from the moment of consent.
    if (current) current.since = Date.now();
    try {
      await (given ? client.optIn() : client.optOut({ discardPending: true }));
      await flush();
    } catch (error) {
      say(error.message);
    }
  }

  /** For the app's developer. A real app would call this only in a debug build. */
  async function check() {
    const { ok, problems, leftOut, clamped } = await client.check(COLLECTION);
    const findings = [...problems.map(({ detail }) => detail), ...leftOut, ...clamped];
    element("checked").textContent = ok ? "Nothing would go wrong." : findings.join(" · ");
  }

  for (const button of element("features").children) {
    button.onclick = () => switchTo(button === current?.button ? null : button);
  }
  element("consent").onchange = ({ target }) => setConsent(target.checked);
  element("consent").disabled = false;
  element("check").onclick = check;
  addEventListener("pagehide", () => switchTo(null));
  addEventListener("visibilitychange", () => (document.hidden ? switchTo(null) : visit()));
  addEventListener("online", flush);
  visit();
}

function show({ optedOut, spent, total, entries }, unreported) {
  element("consent").checked = !optedOut;
  element("budget").textContent = `Privacy spent this month: ε = ${spent} of ${total}`;
  if (optedOut) say("Nothing is noted or sent unless you agree below.");
  else if (unreported?.round) say(`${unreported.round} has no report: ${unreported.reason.detail}`);
  else if (unreported) say(`Reports wait for the server: ${unreported.reason.detail}`);
  else say("This week's report is made after Sunday, the next time that the app runs.");

  const rows = entries.slice(-5).map(({ round, status, reason }) => {
    const row = document.createElement("li");
    row.textContent = `${round}: ${status}${reason ? ` (${reason.detail})` : ""}`;
    return row;
  });
  element("reports").replaceChildren(...rows);
  element("outgoing").hidden = !entries.length;
  element("report").textContent = JSON.stringify(entries.at(-1)?.report, null, 2);
}

"""Several tabs of one participant, each with a client."""

from tests.support.stopped import NOW_MS

OPEN = f"""(url) => {{
    const clock = () => {NOW_MS};
    window.client = new Tercet.Client({{ url, maxEpsilon: 2, totalEpsilon: Infinity, clock }});
}}"""


def open_tabs(context, address, url, count):
    tabs = [context.new_page() for _ in range(count)]
    for tab in tabs:
        tab.goto(address)
        tab.evaluate(OPEN, url)
    return tabs


def race(tabs, task, argument):
    """Run `task(argument, tab's number)` in all tabs on one signal."""
    for number, tab in enumerate(tabs):
        tab.evaluate(
            f"""([argument, number]) => {{
                window.start = new BroadcastChannel("start");
                window.done = new Promise((resolve) => (start.onmessage = resolve))
                    .then(() => ({task})(argument, number));
            }}""",
            [argument, number],
        )
    tabs[0].evaluate("new BroadcastChannel('start').postMessage(0)")
    return [tab.evaluate("done") for tab in tabs]

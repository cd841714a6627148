"""Submit one participant's film ratings, and show exactly what leaves the device.

    python examples/submit.py [URL] [COLLECTION]

The collection should have the keys Up and Heat, and needs an ε of at most 2.
"""

import argparse
import json
import sys

from tercet_client import Client, TercetError

RATINGS = {"Up": 9, "Heat": 7}


def main() -> None:
    parser = argparse.ArgumentParser(description="Submit film ratings privately.")
    parser.add_argument("url", nargs="?", default="http://127.0.0.1:8000")
    parser.add_argument("collection", nargs="?", default="films")
    arguments = parser.parse_args()

    try:
        with Client(arguments.url, app="com.example.films", max_epsilon=2, fit=True) as client:
            client.flush()  # Sends what an earlier run left in the outbox.
            result = client.submit(arguments.collection, RATINGS)
            ledger = client.ledger()
    except TercetError as error:
        sys.exit(f"error: {error}")

    print(f"Stays on this device: {json.dumps(RATINGS)}")
    print(f"Leaves this device:   {json.dumps(result.report)}")
    print(f"Status:               {result.status}")
    print(
        f"Epsilon:              {result.epsilon:g} now, {ledger.spent:g} of {ledger.total:g} in all"
    )
    if result.left_out:
        print(f"Not in the list:      {', '.join(map(str, result.left_out))}")
    if result.clamped:
        print(f"Out of range:         {', '.join(map(str, result.clamped))}")
    if result.reason:
        print(f"Waiting because:      {result.reason.detail}")


if __name__ == "__main__":
    main()

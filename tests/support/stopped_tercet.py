"""`tercet`, of any release, whose server's clock stands at NOW. Run it as a script."""

from datetime import UTC, datetime

NOW = datetime(2030, 1, 31, 12, tzinfo=UTC)


class Stopped(datetime):
    @classmethod
    def now(cls, tz=None):
        return NOW


def stop_clock():
    from tercet_server import services

    services.datetime = Stopped


# A worker imports this file again, under the second name.
if __name__ in ("__main__", "__mp_main__"):
    stop_clock()
if __name__ == "__main__":
    from tercet_cli import main

    main()

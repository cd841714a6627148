name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  ci:
    runs-on: ubuntu-latest
    # .ci/run installs Debian's packages.
    container:
      image: python:3.11-bookworm
      # .ci/with-swift mounts folders into a Debian 13 root.
      options: --privileged
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v4
        with:
          # The tests take the released versions from the history.
          fetch-depth: 0
      - run: git config --global --add safe.directory "$PWD"
      - run: bash .ci/run

  compose:
    runs-on: ubuntu-latest
    timeout-minutes: 20
    env:
      POSTGRES_PASSWORD: only-for-this-job
      TERCET_ADMIN_TOKEN: also-only-for-this-job
    steps:
      - uses: actions/checkout@v4
      - run: docker compose up --build --detach
      - run: curl --fail --retry 60 --retry-delay 1 --retry-all-errors http://127.0.0.1:8000/readyz
      - run: docker compose exec -T server sh -e < .ci/send-one-report
      - if: failure()
        run: docker compose logs

  apple:
    runs-on: macos-15
    timeout-minutes: 20
    steps:
      - uses: actions/checkout@v4
      # Rounds must not follow the user's calendar or digits.
      - run: defaults write -g AppleLocale 'th_TH@calendar=buddhist;numbers=thai'
      - run: swift test -Xswiftc -warnings-as-errors
      - run: xcodebuild build -scheme Tercet -destination generic/platform=iOS

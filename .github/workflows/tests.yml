# This workflow has been checked with actionlint, but has not been run.
name: tests

on:
  push:
    branches: [main]
  pull_request:
  schedule:
    - cron: "17 3 * * 1"
  workflow_dispatch:

permissions:
  contents: read

jobs:
  ubuntu:
    runs-on: ubuntu-24.04
    timeout-minutes: 240
    env:
      CHROMIUM: /usr/bin/google-chrome
    steps:
      - uses: actions/checkout@v4
      - uses: mamba-org/setup-micromamba@v2
      # The Hub's test mounts folders in a user namespace, which Ubuntu restricts.
      - run: sudo sysctl kernel.apparmor_restrict_unprivileged_userns=0
      - run: .ci/run
        if: github.event_name != 'schedule'
      - run: scripts/test --all
        if: github.event_name == 'schedule'

  macos:
    runs-on: macos-15
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v4
      - uses: mamba-org/setup-micromamba@v2
      - run: scripts/run jupyter execute tutorials/00_first_flow.ipynb
      - run: scripts/test --quick

  image:
    runs-on: ubuntu-24.04
    timeout-minutes: 90
    steps:
      - uses: actions/checkout@v4
      - run: docker build --platform linux/amd64 -f binder/Dockerfile -t meg-firedrake .
      - run: docker run --rm meg-firedrake meg-firedrake doctor

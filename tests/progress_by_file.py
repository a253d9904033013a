"""A pytest plug-in that prints a line for each file that is finished, in place of a dot for each test."""

import collections
import functools
import time

import pytest


def file_of(node_id):
    return node_id.partition("::")[0]


class ProgressByFile:
    def __init__(self, config):
        self.config, self.start = config, time.monotonic()
        self.left, self.files = collections.Counter(), 0
        self.seconds, self.passed, self.failed = (collections.Counter() for _ in range(3))

    @pytest.hookimpl(optionalhook=True)
    def pytest_xdist_node_collection_finished(self, ids):
        if not self.files:
            self.left.update(map(file_of, ids))
            self.files = len(self.left)

    @pytest.hookimpl(wrapper=True)
    def pytest_report_teststatus(self):
        category, _letter, word = yield
        return category, "", word if category in ("failed", "error") else ""

    @pytest.hookimpl(trylast=True)
    def pytest_runtest_logreport(self, report):
        file, terminal = file_of(report.nodeid), self.config.pluginmanager.get_plugin("terminalreporter")
        write = functools.partial(terminal.write, flush=True)
        self.seconds[file] += report.duration
        self.passed[file] += report.when == "call" and report.passed
        if report.failed:
            self.failed[file] += 1
            write(f"FAILED {report.nodeid}\n", red=True)
        self.left[file] -= report.when == "teardown"
        if report.when == "teardown" and not self.left[file]:
            minutes, seconds = divmod(round(time.monotonic() - self.start), 60)
            done = self.files - len(+self.left)
            counts = f"{self.passed[file]} ok" + (f" and {self.failed[file]} not" if self.failed[file] else "")
            write(f"[{minutes}:{seconds:02}] {done}/{self.files} {file}: {counts}, {self.seconds[file]:.0f} s\n")

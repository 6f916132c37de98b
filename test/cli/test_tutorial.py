"""The tutorial's commands work in an empty folder, and print what it shows but for the numbers."""

import logging
import re
import shlex

import pytest

from mrplan_ros.cli.main import main
from support.paths import ROOT

PAGE = (ROOT / "docs" / "tutorial.md").read_text()
BLOCKS = re.findall(r"^```(\w+)\n(.*?)^```", PAGE, re.DOTALL | re.MULTILINE)


def without_numbers(text):
    return [re.sub(r"-?\d[\d. ]*", "#", line.strip()) for line in text.splitlines()]


def follow(folder, mrplan):
    """`mrplan` takes a command's arguments and the lines shown, and gives those that it missed."""
    commands = []
    for language, block in BLOCKS:
        if language == "yaml" and "version: 1" in block:
            assert block == (folder / "office.yaml").read_text()
        elif language == "yaml":
            with (folder / "office.yaml").open("a") as stream:
                stream.write(block)
        for session in block.split("$ mrplan ")[1:]:
            command, _, shown = session.partition("\n")
            lines = set(without_numbers(shown)) - {"..."}
            assert not mrplan(shlex.split(command), lines), command
            commands.append(command.split()[0])
    assert commands == ["examples", "check", "plan", "sim", "run", "replay", "report"]
    assert all(
        (folder / name).exists() for name in ("plan.png", "run.png", "first_run/report.html")
    )


def test_without_ros(tmp_path, monkeypatch, capsys, caplog):
    monkeypatch.chdir(tmp_path)
    caplog.set_level(logging.INFO, "mrplan_ros")

    def mrplan(arguments, shown):
        if live := arguments[0] == "run":
            arguments = re.search(r"Without ROS, use `mrplan (.*?)`", PAGE)[1].split()
        assert main(arguments) == 0
        printed = "\n".join([*capsys.readouterr(), *caplog.messages])
        return not live and shown - set(without_numbers(printed))

    follow(tmp_path, mrplan)


@pytest.mark.slow
@pytest.mark.live
def test_with_the_live_nodes(live, monkeypatch):
    monkeypatch.chdir(live.directory)

    def mrplan(arguments, shown):
        process = live.mrplan(*arguments)
        assert live.exit_code(process, timeout=200) == 0
        return shown - set(without_numbers(process.out.read_text() + process.log.read_text()))

    follow(live.directory, mrplan)

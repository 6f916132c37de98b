"""The manual's examples run, and its links lead somewhere."""

import inspect
import re

import pytest
import yaml

import mrplan_ros
from mrplan_ros.cli.main import main
from mrplan_ros.scenario.reader import example_names
from support.paths import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)


@pytest.mark.parametrize(
    "text",
    [
        pytest.param(block, id=page.stem)
        for page in PAGES
        for block in blocks(page, "yaml")
        if block.startswith("version: 1")
    ],
)
def test_a_scenario_in_the_manual_completes(text):
    run = mrplan_ros.simulate(yaml.safe_load(text))
    assert run["status"] == "completed", run["reason"]


@pytest.mark.parametrize("name", example_names())
def test_a_shipped_example_completes(name):
    run = mrplan_ros.simulate(f"example:{name}")
    assert run["status"] == "completed", run["reason"]


def test_the_python_example_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    exec(blocks(ROOT / "docs" / "python-api.md", "python")[0], {})
    assert (tmp_path / "swap.csv").exists()


def test_the_api_page_lists_every_function_and_argument():
    text = (ROOT / "docs" / "python-api.md").read_text()
    for name in mrplan_ros.__all__:
        if inspect.isfunction(function := getattr(mrplan_ros, name)):
            row = next(line for line in text.splitlines() if line.startswith(f"| `{name}("))
            assert all(argument in row for argument in inspect.signature(function).parameters), name


def test_the_commands_page_lists_every_command(capsys):
    with pytest.raises(SystemExit):
        main(["--help"])
    commands = re.findall(r"^    ([\w-]+)", capsys.readouterr().out, re.MULTILINE)
    text = (ROOT / "docs" / "commands.md").read_text()
    assert "sim" in commands and not [name for name in commands if f"`mrplan {name} " not in text]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            slugs = [re.sub(r"[^\w -]", "", text).lower().replace(" ", "-") for text in headings]
            assert anchor in slugs, f"{file}#{anchor}"

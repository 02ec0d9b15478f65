"""The examples in the README and docs/ run, name what exists, and cover all that is public."""

import importlib.util
import inspect
import pkgutil
import re
import runpy
import shutil
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

import fastfaa
from fastfaa._cli.main import main

ROOT = Path(__file__).parents[1]
README = ROOT / "README.md"
DOCS = ROOT / "docs"
PAGES = [README, *sorted(DOCS.glob("*.md"))]
PUBLIC = ["fastfaa", "fastfaa.reference", "fastfaa.link", "fastfaa.jax", "fastfaa.torch"]


def text(page):
    return page.read_text(encoding="utf-8")


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", text(page), re.MULTILINE | re.DOTALL)


def code_spans(markdown):
    """What stands between backticks, outside the code blocks."""
    return re.findall(r"`([^`]+)`", re.sub(r"(?ms)^```.*?^```", "", markdown))


def section(page, heading):
    """From a heading that starts so, to the next one of its level."""
    return re.search(rf"(?ms)^## {re.escape(heading)}.*?(?=^## |\Z)", text(page))[0]


def described_in_table(markdown, heading):
    """The code in the first cell of each row that has a description, under a table's heading."""
    names = set()
    for rows in re.findall(rf"(?m)^\| {heading} \|.*\n((?:\|.*\n)+)", markdown):
        for first in re.findall(r"(?m)^\| (.*?) \| \S.* \|$", rows):
            names |= {span.split()[0] for span in code_spans(first)}
    return names


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "python")], ids=lambda p: p.name)
def test_python_examples_run(page, here):
    namespace = {}
    for block in blocks(page, "python"):
        if "import torch" in block and not importlib.util.find_spec("torch"):
            continue
        exec(compile(block, page.name, "exec"), namespace)
    plt.close("all")


def test_problem_and_study_files_run(here):
    shutil.copytree(ROOT / "examples", here, dirs_exist_ok=True)
    for k, block in enumerate(block for page in PAGES for block in blocks(page, "toml")):
        (here / f"{k}.toml").write_text(block, encoding="utf-8")
    for path in here.glob("*.toml"):
        content = re.sub(r"(?m)^side = \[10, 14,.*", "side = [5]", text(path))  # for speed
        content = content.replace("10000\naperture = 49.5", "16\naperture = 1.5")
        path.write_text(content, encoding="utf-8")
        command = ["study", "--workers", "1"] if "[sweep]" in content else ["design"]
        assert main([*command, str(path), "--out", path.stem, "--no-plot"]) == 0


def test_the_cost_of_ignoring_coupling_is_what_its_example_prints(capsys):
    runpy.run_path(str(ROOT / "examples" / "ignoring_coupling.py"))
    texts = capsys.readouterr().out, blocks(DOCS / "hardware.md", "text")[0]
    printed, shown = ([float(x) for x in re.findall(r"-?\d+\.\d+", each)] for each in texts)
    assert len(printed) == 9
    assert printed == pytest.approx(shown, abs=0.5)  # 100 steps can amplify rounding


def test_the_links_script_draws_its_pictures(here, monkeypatch, capsys):
    monkeypatch.setattr("sys.argv", ["link_rates.py", "out", "1"])
    runpy.run_path(str(ROOT / "examples" / "link_rates.py"))
    shown = re.findall(r"\((\w+\.png)\)", text(DOCS / "link.md"))
    assert sorted(path.name for path in here.glob("out/*")) == sorted(shown)
    assert capsys.readouterr().out.count("ignores it, as built") == 6


def test_the_script_of_the_next_beam_finds_that_moving_helps(here, monkeypatch, capsys):
    monkeypatch.setattr("sys.argv", ["next_beam.py", "out", "9"])
    runpy.run_path(str(ROOT / "examples" / "next_beam.py"))
    standing, moved, *_ = map(float, re.findall(r"s, (\S+) dB", capsys.readouterr().out))
    assert moved < standing
    assert (here / "out/next-beam.png").exists()
    plt.close("all")


def test_the_tutorial_shows_what_the_command_prints(here, capsys):
    main(["design", "--no-plot"])
    printed = capsys.readouterr().out.splitlines()
    shown = blocks(DOCS / "tutorial.md", "text")[0].splitlines()
    assert printed[:5] == shown[:5]
    refined = [[float(word) for word in lines[5].split()[1:]] for lines in (printed, shown)]
    assert refined[0] == pytest.approx(refined[1], abs=0.2)  # 100 steps can amplify rounding


def test_the_readmes_commands_for_windows_are_those_for_linux():
    def translated(command):
        command = command.strip().replace("python3", "py").replace('"', "")
        return 'cmd /c "{}"\n'.format(command.replace("/bin/", "\\Scripts\\"))

    assert blocks(README, "bat") == [translated(each) for each in blocks(README, "sh")[:2]]


@pytest.fixture(params=PUBLIC)
def public(request):
    """A public module's name, and its public functions and classes by their names."""
    if request.param in ("fastfaa.jax", "fastfaa.torch"):
        pytest.importorskip(request.param.removeprefix("fastfaa."))
    module = importlib.import_module(request.param)
    members = {name: getattr(module, name) for name in module.__all__}
    return request.param, {name: each for name, each in members.items() if callable(each)}


def own_docstring(thing):
    """Not an inherited one, or the signature that a dataclass or a named tuple gets by default."""
    docstring = inspect.cleandoc(thing.__doc__ or "")
    return "" if re.fullmatch(r"\w+\(.*\)", docstring) else docstring


def members(thing):
    """The public methods and properties that a class defines itself."""
    if not inspect.isclass(thing):
        return {}
    found = {name: getattr(thing, name) for name in vars(thing) if not name.startswith("_")}
    fields = inspect.signature(thing).parameters
    return {
        name: each
        for name, each in found.items()
        if name not in fields and (callable(each) or hasattr(each, "__get__"))
    }


def test_every_public_name_has_a_docstring(public):
    things = public[1].copy()
    for name, thing in public[1].items():
        things |= {f"{name}.{member}": each for member, each in members(thing).items()}
    assert [name for name, thing in things.items() if not own_docstring(thing)] == []


def test_the_api_page_has_every_public_name(public):
    module, things = public
    directive = rf"(?m)^\.\. automodule:: {re.escape(module)}\n((?:   :.*\n)+)"
    (options,) = re.findall(directive, text(DOCS / "api.md"))
    assert "   :members:\n" in options  # with no list after it, that is all of __all__
    excluded = re.findall(r"\w+", "".join(re.findall(r":exclude-members:(.*)", options)))
    assert not things.keys() & excluded


def test_the_manual_shows_every_public_name_as_code(public):
    module, things = public
    frameworks = section(DOCS / "drop-in.md", "JAX and PyTorch")
    markdown, prefix = {
        "fastfaa": ("".join(map(text, PAGES)), r"(?:fastfaa\.)?"),
        "fastfaa.reference": (text(DOCS / "paper-to-code.md"), r"reference\."),
        "fastfaa.link": (text(DOCS / "link.md"), ""),
        "fastfaa.jax": (frameworks, ""),
        "fastfaa.torch": (frameworks, ""),
    }[module]
    shown = (re.fullmatch(rf"{prefix}(\w+)(?:\(.*\))?", span) for span in code_spans(markdown))
    assert things.keys() - {match[1] for match in shown if match} == set()


def test_every_command_and_flag_is_described(capsys):
    def listed(pattern, *command):
        with pytest.raises(SystemExit):
            main([*command, "--help"])
        return set(re.findall(pattern, capsys.readouterr().out, re.MULTILINE))

    page = DOCS / "command-line.md"
    commands = listed(r"^    (\w+)")
    assert commands == set(re.findall(r"(?m)^## `fastfaa (\w+)", text(page)))
    shared = described_in_table(section(page, "Shared flags"), "Flag")
    taken = set()
    for command in commands:
        flags = listed(r"^  (--[\w-]+)", command) - {"--version"}
        own = described_in_table(section(page, f"`fastfaa {command}"), "Flag")
        assert flags - shared == own, command
        taken |= flags
    assert shared <= taken


def test_links_lead_somewhere():
    for page in PAGES:
        for path, anchor in re.findall(r"\]\(([\w./-]+)(?:#([\w-]+))?\)", text(page)):
            assert (page.parent / path).exists(), (page.name, path)
            if anchor:
                headings = re.findall(r"^#+ (.*)", text(page.parent / path), re.MULTILINE)
                slugs = [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]
                assert anchor in slugs, (page.name, anchor)


def test_every_source_path_that_is_named_exists():
    for page in PAGES:
        # Code blocks are left out, since the architecture page shows files that a reader would add.
        for span in code_spans(text(page)):
            if re.fullmatch(r"(fastfaa|tests|benchmarks|examples)/[\w./]*", span):
                assert (ROOT / span).exists(), (page.name, span)


def test_every_page_that_the_source_names_exists():
    for folder in "fastfaa", "tests", "benchmarks", "examples":
        for source in (ROOT / folder).rglob("*.py"):
            for page in re.findall(r"docs/[\w/-]+\.md", text(source)):
                assert (ROOT / page).exists(), (source, page)


def test_the_map_of_the_paper_has_every_equation_and_names_what_exists():
    page = text(DOCS / "paper-to-code.md")
    assert re.findall(r"(?m)^\| \((\d+)\)", page) == [str(k) for k in range(1, 21)]
    names = set(re.findall(r"`((?:reference|kernels|_\w+)\.[\w.]+)`", page))
    assert {f"reference.{name}" for name in fastfaa.reference.__all__} <= names
    for name in names:
        assert callable(pkgutil.resolve_name(f"fastfaa.{name}")), name


def test_the_citation_has_the_packages_version():
    assert f"\nversion: {fastfaa.__version__}\n" in text(ROOT / "CITATION.cff")

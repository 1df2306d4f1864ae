"""The manual is true: its examples run, its cases load, and its links lead somewhere.

A block that follows a line ``<!-- needs: WHAT -->`` cannot run in a test, and is only compiled.
"""

import ast
import os
import re
import shlex
import subprocess
import sys
import tomllib
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from urllib.parse import unquote, urlsplit

import pytest
import typer
from markdown_it import MarkdownIt

import stefanfast as sf
from stefanfast._cli.app import app
from tests import stated

ROOT = Path(__file__).resolve().parents[1]
PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md")])
SHELLS = ("sh", "bash", "shell")

each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


@dataclass(frozen=True)
class Block:
    language: str
    text: str
    line: int
    runnable: bool


@cache
def tokens(page):
    return MarkdownIt("commonmark").enable("table").parse(page.read_text(encoding="utf-8"))


def inline_tokens(page):
    return [child for token in tokens(page) for child in token.children or ()]


def blocks(page, *languages):
    return [
        Block(token.info, token.content, token.map[0] + 1, "<!-- needs:" not in before.content)
        for before, token in zip(tokens(page), tokens(page)[1:], strict=False)
        if token.type == "fence" and token.info in languages
    ]


def commands(block):
    """The arguments of each line of a shell block that calls stefanfast."""
    lines = block.text.replace("\\\n", " ").splitlines()
    calls = (re.fullmatch(r"\s*(?:\.venv/bin/)?stefanfast (.*)", line) for line in lines)
    return [shlex.split(call[1], comments=True) for call in calls if call]


def script(page):
    """One program that runs a page's examples in order, in one namespace."""
    steps = []
    for block in blocks(page, "python", *SHELLS):
        if block.runnable and block.language == "python":
            source = "\n" * block.line + block.text  # A traceback then names the page's line.
            steps.append(f"exec(compile({source!r}, {str(page)!r}, 'exec'))")
        elif block.runnable:
            calls = ([sys.executable, "-m", "stefanfast", *words] for words in commands(block))
            steps += [f"__import__('subprocess').run({call!r}, check=True)" for call in calls]
    return "\n".join(steps)


def anchors(page):
    headings = (
        "".join(part.content for part in inline.children)
        for opening, inline in zip(tokens(page), tokens(page)[1:], strict=False)
        if opening.type == "heading_open"
    )
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.full
@pytest.mark.parametrize("page", [*filter(script, PAGES)], ids=lambda page: page.name)
def test_the_examples_of_a_page_run_in_order(page, tmp_path):
    process = subprocess.run(
        [sys.executable, "-c", script(page)],
        cwd=tmp_path,
        env=os.environ | {"MPLBACKEND": "agg"},
        capture_output=True,
        text=True,
    )
    assert process.returncode == 0, process.stderr


@each_page
def test_python_compiles_and_commands_parse_even_where_they_cannot_run(page):
    for block in blocks(page, "python"):
        compile("\n" * block.line + block.text, page, "exec")
    known = typer.main.get_command(app).commands
    for block in blocks(page, *SHELLS):
        for name, *arguments in commands(block):
            if not {"--help", "--version"} & {name, *arguments}:
                assert known[name].make_context(name, arguments).args == []


@each_page
def test_toml_parses_and_whole_cases_load(page):
    for block in blocks(page, "toml"):
        tables = tomllib.loads(block.text)
        if {"material", "mesh", "time", "initial"} <= tables.keys():
            assert sf.load_case(tables).time.end > 0


@each_page
def test_every_make_target_exists(page):
    targets = set(re.findall(r"^([\w-]+):", (ROOT / "Makefile").read_text(), re.MULTILINE))
    code = [block.text for block in blocks(page, *SHELLS)]
    code += [token.content for token in inline_tokens(page) if token.type == "code_inline"]
    shown = re.findall(r"^(?:\w+=\S+ )*make (?:\w+=\S+ )*([\w-]+)", "\n".join(code), re.MULTILINE)
    assert set(shown) <= targets


@each_page
def test_relative_links_and_images_resolve(page):
    addresses = [token.attrGet("href") or token.attrGet("src") for token in inline_tokens(page)]
    for link in map(urlsplit, filter(None, addresses)):
        if not link.scheme:
            target = (page.parent / unquote(link.path)).resolve() if link.path else page
            assert target.exists(), link.geturl()
            if link.fragment and target.suffix == ".md":
                assert unquote(link.fragment) in anchors(target), link.geturl()


@each_page
def test_a_citation_names_an_entry_of_the_bibliography(page):
    entries = re.findall(r"^@\w+\{(.+),", (ROOT / "docs/references.bib").read_text("utf-8"), re.M)
    assert set(re.findall(r"references\.bib#([\w-]+)\)", stated.prose(page))) <= set(entries)


def test_every_page_is_in_the_site():
    listed = {*(ROOT / "docs/index.md").read_text(encoding="utf-8").splitlines(), "index"}
    inside = (page.relative_to(ROOT / "docs") for page in PAGES if page.parent != ROOT)
    assert {page.with_suffix("").as_posix() for page in inside} <= listed


def test_the_readme_links_every_page():
    links = (token.attrGet("href") for token in inline_tokens(ROOT / stated.README))
    linked = {ROOT / urlsplit(link).path for link in links if link}
    site_only = {"index", "bibliography", "changelog", "contributing"}
    pages = {page for page in ROOT.glob("docs/**/*.md") if page.stem not in site_only}
    assert pages <= linked


def test_the_citation_file_and_the_changelog_have_this_version():
    assert f"version: {sf.__version__} " in stated.prose("CITATION.cff")
    assert stated.prose("CHANGELOG.md").startswith(f"# Changes ## {sf.__version__} ")


@cache
def quoted_by_tests(function):
    """The texts that the tests pass to a function."""
    sources = (path.read_text(encoding="utf-8") for path in ROOT.glob("tests/**/*.py"))
    trees = (ast.parse(source) for source in sources if f"{function}(" in source)
    calls = (node for tree in trees for node in ast.walk(tree) if isinstance(node, ast.Call))
    given = (a for call in calls if ast.unparse(call.func) == function for a in call.args)
    return {argument.value for argument in given if isinstance(argument, ast.Constant)}


@pytest.mark.parametrize("page", [stated.README, stated.VERIFICATION])
def test_a_test_reads_every_figure_of_a_page(page):
    """Figures are what is written as 3e-6, 2%, 4 times or 0.2 mm, outside code. See stated.py."""
    text = stated.prose(page)
    for mark in quoted_by_tests("stated_rows"):
        text = re.sub(f"<!-- {re.escape(mark)} -->.*?<!-- end -->", "", text)
    for words in quoted_by_tests("stated") - {page}:
        text = re.sub(stated.pattern(words), "`" * (words.count("`") % 2), text)
    text = re.sub(r"```.*?```|`.*?`|\$.*?\$", "", text)
    figure = r"\d(?:e-?\d|%|-fold| (?:times|mm|µm|µs|ms|seconds|minutes|GB|vertices)\b)"
    assert re.findall(f".{{0,40}}{figure}.{{0,10}}", text) == []

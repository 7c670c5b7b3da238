"""The examples in README.md and docs/ run, a page at a time, in order.

A block that starts with `# name.py` or `# name.toml` is saved under that name. In a console block, lines after
`$ rfbench …` must be in its output, and `…` stands for any lines.
"""

import re
import shutil
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(python|toml|console)\n(.*?)^```", re.DOTALL | re.MULTILINE)


@pytest.mark.parametrize("page", [page for page in PAGES if BLOCK.search(page.read_text())], ids=lambda page: page.name)
def test_examples(page, cli):
    shutil.copytree(ROOT / "docs" / "example", "docs/example")
    names = {}
    for language, code in BLOCK.findall(page.read_text()):
        if saved := re.match(r"# (\w+\.(?:py|toml))\n", code):
            Path(saved[1]).write_text(code)
        elif language == "python":
            exec(code, names)
        else:
            for example in re.split(r"^\$ (?:\.venv/bin/)?rfbench ", code.replace("\\\n", ""), flags=re.MULTILINE)[1:]:
                command, *shown = example.splitlines()
                result = cli(command)
                assert result.exit_code == 0, result.output
                assert {" ".join(line.split()) for line in shown} - {"…", ""} <= {
                    " ".join(line.split()) for line in result.output.splitlines()
                }


@pytest.mark.parametrize("page", [*PAGES, *(ROOT / "results").glob("*.md")], ids=lambda page: page.name)
def test_links(page):
    targets = re.findall(r"\]\((?!http|#)([^)#]+)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []

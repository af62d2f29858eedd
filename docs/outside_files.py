"""An MkDocs hook that brings into the site the files outside docs/ to which pages link."""

import re
from pathlib import Path

from mkdocs.structure.files import File

ROOT = Path(__file__).parents[1]


def on_files(files, config):
    for path in [ROOT / "datasets" / "README.md", *sorted(ROOT.glob("notebooks/*.ipynb"))]:
        files.append(File.generated(config, path.relative_to(ROOT).as_posix(), abs_src_path=str(path)))
    return files


def on_page_markdown(markdown, **_):
    """In the site those files lie one folder nearer than in the repository."""
    return re.sub(r"\]\(((?:\.\./)*)\.\./(datasets|notebooks)/", r"](\1\2/", markdown)

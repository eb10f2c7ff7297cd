"""Compiling exported tables, as the author of a paper does."""

import re
import shutil
import subprocess

import pytest

# A draft needs only the fonts' metrics, so no font is drawn first.
_COMMAND = ["pdflatex", "-draftmode", "-interaction=nonstopmode", "-halt-on-error", "-no-shell-escape", "paper.tex"]
_PREAMBLE = r"\documentclass{article}\usepackage[T1]{fontenc}\usepackage{booktabs,graphicx}"
_FAULTS = re.compile(r"^(?:!|Overfull|Missing character|LaTeX Warning: Float too large).*", re.M)


def compiled(tables, folder, preamble=""):
    """Return the log, having failed on an error, on an overfull box, and on a table that is too tall for its page."""
    if not (shutil.which("pdflatex") and subprocess.run(["kpsewhich", "booktabs.sty"], capture_output=True).stdout):
        pytest.skip("needs pdflatex with booktabs, such as Debian's texlive-latex-recommended")
    body = "\n\\clearpage\n".join(tables)
    paper = "\n".join([_PREAMBLE, preamble, r"\begin{document}", body, r"\end{document}"])
    (folder / "paper.tex").write_text(paper, encoding="utf-8")
    done = subprocess.run(_COMMAND, cwd=folder, capture_output=True, timeout=120)
    log = (folder / "paper.log").read_text(errors="replace")
    faults = _FAULTS.findall(log)
    assert not faults, faults
    assert done.returncode == 0, log
    return log

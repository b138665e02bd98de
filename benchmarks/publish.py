"""Write the docs' pages of measured figures from the benchmarks' last full runs."""

import argparse
import re
import shutil
from pathlib import Path

from .page import OUTPUT

DOCS = Path(__file__).parents[1] / "docs"
PAGES = {
    "papers": (
        "The papers' examples",
        "Each section sets a paper's printed figures beside ours.",
        (
            "rahman2006_graded",
            "rahman2006_ductile",
            "rahman2006_pipe",
            "rahman_rao2002",
            "rahman_chen2000",
            "rahman_chakraborty2011_plate",
            "rahman_chakraborty2011_block",
            "belytschko_liu_fatigue",
            "belytschko_liu_perturbation",
        ),
    ),
    "verification": (
        "Verification",
        "Results beside values that Fractura did not produce. The tests hold many more such checks.",
        ("elastic_2d", "plastic", "elastic_3d", "particles", "kernels", "reliability"),
    ),
    "speed": (
        "Speed",
        "Each ratio is of two things timed in turn in one run, on two cores of a shared AMD EPYC virtual machine. "
        "Times there vary by a third from run to run, and ratios by about a tenth.",
        (
            "whole_job",
            "kernel",
            "solver_share",
            "plastic_sample",
            "solids",
            "sizes",
            "multiscale",
            "curved_path",
            "moments",
            "scale",
        ),
    ),
}


def publish(source: Path) -> None:
    """A script that has not been run keeps the section that it has."""
    (DOCS / "figures").mkdir(exist_ok=True)
    for page, (title, introduction, scripts) in PAGES.items():
        pieces = re.split(r"^<!-- (\w+) -->\n", (DOCS / f"{page}.md").read_text(encoding="utf-8"), flags=re.MULTILINE)
        sections = dict(zip(pieces[1::2], pieces[2::2]))
        parts = [
            f"# {title}\n\n{introduction}\n\n"
            f"These commands measure it all again and rewrite this page. `--quick` gives a short trial, and "
            f"`benchmarks.{page}.{scripts[0]}` runs one script alone.\n\n"
            f"```sh\nmake benchmarks\n.venv/bin/python -m benchmarks.{page}\n.venv/bin/python -m "
            f"benchmarks.publish\n```\n"
        ]
        for script in (script for script in scripts if (source / f"{script}.md").exists()):
            text = (source / f"{script}.md").read_text(encoding="utf-8")
            for picture in re.findall(r"\]\((\S+\.png)\)", text):
                shutil.copy(source / picture, DOCS / "figures" / picture)
            sections[script] = re.sub(r"\]\((\S+\.png)\)", r"](figures/\1)", text)
        parts += [f"<!-- {script} -->\n{sections[script].strip()}\n" for script in scripts if script in sections]
        (DOCS / f"{page}.md").write_text("\n".join(parts), encoding="utf-8")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=OUTPUT, help="the folder that the benchmarks wrote to")
    publish(parser.parse_args().out)

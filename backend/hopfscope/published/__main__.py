"""`python -m hopfscope.published`: compute the table again, for the package and for the manual."""

from pathlib import Path

from hopfscope.published.claims import load_papers
from hopfscope.published.compute import Answers, compute_report
from hopfscope.published.markdown import to_markdown
from hopfscope.published.report import REPORT_FILE


def main() -> None:
    package = Path(__file__).parent
    page = package.parents[2] / "docs" / "published-values.md"
    if not page.parent.is_dir():
        raise SystemExit("This command rewrites files of the project, so it must run in a checkout.")
    report = compute_report(load_papers(), Answers())
    (package / REPORT_FILE).write_text(report.model_dump_json(indent=1) + "\n", encoding="utf-8")
    page.write_text(to_markdown(report), encoding="utf-8")
    print(f"Wrote {sum(len(paper.rows) for paper in report.papers)} rows to {page} and {package / REPORT_FILE}.")


if __name__ == "__main__":
    main()

"""Run every shipped case, and trace the results to the requirements."""

import hashlib
import textwrap
from collections.abc import Mapping
from dataclasses import dataclass, field
from importlib.resources import files
from importlib.util import find_spec
from pathlib import Path

from timemetric import _core
from timemetric.io._provenance import Provenance
from timemetric.io._writing.pages import environment
from timemetric.validation import _cases, _pameasures, _workings
from timemetric.validation._checks import Check
from timemetric.validation._files import Files
from timemetric.validation._pameasures_calls import needs_comprisk

_MOST_MISSES_SHOWN = 20


@dataclass(frozen=True, repr=False)
class Qualification:
    """What `validate` found. Print it, or keep the page from `to_html`.

    Attributes:
        requirements: The text of each, by number.
        checks: Every comparison that was made.
        not_run: The cases that need an extra which is not installed, each with that extra.
        hashes: The SHA-256 of the compiled core, of the Python source and of the cases.
        provenance: The time, the platform and the versions.
        workings: The inputs and the call of each case that was worked on paper.
    """

    requirements: Mapping[int, str]
    checks: tuple[Check, ...]
    not_run: Mapping[str, str]
    hashes: Mapping[str, str]
    provenance: Provenance
    workings: Mapping[str, _workings.Working] = field(default_factory=dict)

    @property
    def passed(self) -> bool:
        """Whether every requirement has checks, and every check passed."""
        traced = {check.requirement for check in self.checks}
        return traced == set(self.requirements) and all(check.passed for check in self.checks)

    def to_html(self) -> str:
        """A self-contained page that traces each requirement to its checks."""
        template = files(__package__).joinpath("qualification.html").read_text("utf-8")
        traced = {number: self._by_case(number) for number in self.requirements}
        # The long list of the R package's own cases comes last.
        order = sorted(traced, key=lambda number: number == _pameasures.REQUIREMENT)
        return environment().from_string(template).render(result=self, traced=traced, order=order)

    def __repr__(self) -> str:
        software = self.provenance.software
        lines = [
            f"timemetric {software['timemetric']} on {software['platform']}",
            f"Compiled core: SHA-256 {self.hashes['compiled core']}",
            "",
        ]
        for number, text in self.requirements.items():
            passes = [check.passed for check in self.checks if check.requirement == number]
            state = "pass" if passes and all(passes) else "FAIL"
            start = f"{number:>2}  {state}  {f'{sum(passes)}/{len(passes)}':>9}  "
            lines.append(textwrap.fill(text, 100, initial_indent=start, subsequent_indent=" " * 21))
        lines.append("")
        misses = [check for check in self.checks if not check.passed]
        lines += (
            f"Missed: {miss.case}, {miss.quantity}: expected {miss.expected}, got {miss.observed}"
            for miss in misses[:_MOST_MISSES_SHOWN]
        )
        if self.not_run:
            extras = " and ".join(sorted(set(self.not_run.values())))
            lines.append(f"Not run: {len(self.not_run)} cases for the uninstalled extra {extras}.")
        verdict = "PASSED" if self.passed else "FAILED"
        agreeing = len(self.checks) - len(misses)
        return "\n".join([*lines, f"{verdict}: {agreeing:,} of {len(self.checks):,} checks agree."])

    def _by_case(self, requirement: int) -> dict[str, list[Check]]:
        cases: dict[str, list[Check]] = {}
        for check in self.checks:
            if check.requirement == requirement:
                cases.setdefault(check.case, []).append(check)
        return cases


def validate() -> Qualification:
    """Run the shipped cases: fractions worked on paper, and values recorded from R."""
    worked, recorded, record = _cases.worked(), _cases.recorded(), _pameasures.recorded()
    checks: list[Check] = []
    not_run = {}
    source = f"PAmeasures {record['versions']['PAmeasures']} in R {record['versions']['R']}"
    with Files([*worked["case"], *recorded["case"]]) as study:
        for case in record["cases"]:
            if needs_comprisk(case) and find_spec("comprisk") is None:
                not_run[case["id"]] = "comprisk"
            else:
                checks += _pameasures.checks(case, _pameasures.data(case["data"]), source)
        for book in (worked, recorded):
            for case in book["case"]:
                if "needs" in case and find_spec(case["needs"]) is None:
                    not_run[case["id"]] = "files"
                else:
                    checks += _cases.checks(case, book["data"], study)
    checks.sort(key=lambda check: check.requirement)
    workings = {case["id"]: _workings.of(case, worked["data"]) for case in worked["case"]}
    return Qualification(
        _cases.requirements(), tuple(checks), not_run, _hashes(), Provenance.collect(), workings
    )


def _hashes() -> dict[str, str]:
    package = Path(__file__).parents[1]
    cases = (
        path
        for path in Path(__file__).parent.rglob("*")
        if path.is_file() and path.suffix not in (".py", ".pyc", ".html")
    )
    groups = {
        "compiled core": [Path(_core.__file__)],
        "Python source": sorted(package.rglob("*.py"), key=Path.as_posix),
        "cases": sorted(cases, key=Path.as_posix),
    }
    return {
        name: hashlib.sha256(b"".join(path.read_bytes() for path in paths)).hexdigest()
        for name, paths in groups.items()
    }

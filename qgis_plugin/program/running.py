"""Running a command of regionplan, and turning what it says into QGIS's progress, warnings and errors."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence

from qgis.core import QgsProcessingException, QgsProcessingFeedback

from .finding import working_program
from .process import run

_PROGRESS = re.compile(
    r"\[ *[\d.]+ s\] (?P<stage>.+?)"
    r"(?:: (?P<done>[\d,]+) of (?P<total>[\d,]+)|: (?P<percent>\d+)% of the run(?P<left>, .+)?)?"
)
# A stage's words, and roughly the percentages at which it starts and ends.
_STAGES = {
    "reading": ("Reading the inputs", 1, 8),
    "consumers": ("Finding the consumers", 8, 10),
    "lookup": ("Sizing plants", 10, 20),
    "existing": ("Extending what is built", 20, 25),
    "clustering": ("Grouping consumers into zones", 25, 40),
    "local": ("Designing LV networks", 40, 55),
    "regional": ("Choosing between grid, mini-grids and kits", 55, 70),
    "improvement": ("Improving the plan", 70, 88),
    "assembly": ("Pricing and checking the plan", 88, 93),
    "planning": ("Planning the districts", 31, 98),
    "overview": ("Writing the overview", 98, 100),
    "writing": ("Writing the results", 93, 100),
}
_WRONG_INPUT = 2
_TRACE_LINES = 15


class Transcript:
    """What a command said. `words` replaces text in it, such as a copy's path by its layer's name."""

    def __init__(self, feedback: QgsProcessingFeedback, words: Mapping[str, str]) -> None:
        self.output: list[str] = []
        self.warnings: list[str] = []
        self.complaints: list[str] = []
        self._feedback, self._words, self._stage = feedback, words, ""

    def hear(self, line: str, is_stderr: bool) -> None:
        for text, replacement in self._words.items():
            line = line.replace(text, replacement)
        progress = _PROGRESS.fullmatch(line)
        if not is_stderr:
            self.output.append(line)
        elif progress:
            self._advance(*progress.groups())
        elif line.startswith("Warning: "):
            self.warnings.append(line[len("Warning: ") :])
            self._feedback.pushWarning(self.warnings[-1])
        else:
            self.complaints.append(line)

    def failure(self, status: int) -> str:
        """Our own message if there is one. Otherwise the program crashed, and its last words help."""
        starts = [n for n, line in enumerate(self.complaints) if line.startswith("Error: ")]
        if starts:
            return "\n".join(self.complaints[starts[0] :])[len("Error: ") :].strip()
        cause = "refused its input" if status == _WRONG_INPUT else "stopped unexpectedly"
        hint = " It may have run out of memory: use fewer processes, or plan a part." * (status < 0)
        last = self.complaints[-_TRACE_LINES:]
        return "\n".join([f"regionplan {cause}, with exit status {status}.{hint}", *last])

    def _advance(
        self, stage: str, done: str | None, total: str | None, percent: str | None, left: str | None
    ) -> None:
        title, start, end = _STAGES.get(stage, (stage.capitalize(), 0, 0))
        if stage != self._stage or left:
            self._stage = stage
            self._feedback.setProgressText(title + (left or ""))
        if percent:
            start = end = int(percent)
        share = int(done.replace(",", "")) / max(int(total.replace(",", "")), 1) if done and total else 0
        # A stage may hand out its work in several rounds. The bar never goes back.
        self._feedback.setProgress(max(self._feedback.progress(), start + share * (end - start)))


def run_regionplan(
    arguments: Sequence[str], feedback: QgsProcessingFeedback, words: Mapping[str, str] | None = None
) -> Transcript:
    """Raises `QgsProcessingException` with the program's message, or `Cancelled`."""
    said = Transcript(feedback, words or {})
    status = run([*working_program(feedback), *arguments], feedback, said.hear)
    if status:
        raise QgsProcessingException(said.failure(status))
    for line in (*said.complaints, *said.output):
        feedback.pushConsoleInfo(line.replace(" ", "\N{NO-BREAK SPACE}") if "  " in line else line)
    feedback.setProgress(100)
    return said

"""The algorithms that read saved plans: open, reprice, compare and export."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProcessingOutputNumber,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterEnum,
    QgsProcessingParameterFolderDestination,
    QgsProcessingParameterString,
    QgsVectorLayer,
)

from ..bundle import facts
from ..program.running import run_regionplan
from ..results import PLAN_LAYERS, layers_from
from .base import Algorithm, LoadingAlgorithm, Values, is_in_this_thread, read_summary
from .fields import Form, add_fields, as_arguments

_MEND = "Mend broken limits"


class Open(LoadingAlgorithm):
    """Adds a saved plan to this project, as one group of styled layers with its print layouts.

    It does not need the program regionplan.
    """

    NAME, TITLE = "open", "Add a saved plan"

    def initAlgorithm(self, config: Any = None) -> None:
        self.add_plan("PLAN", "Plan", is_optional=False)

    def work(self, values: Values, context: QgsProcessingContext, feedback: QgsProcessingFeedback) -> Values:
        folder = self.plan_folder(values, "PLAN", context)
        if not (folder / "plan.qgz").is_file():
            inside = ", ".join(sorted(path.parent.name for path in folder.glob("*/plan.qgz"))[:12])
            remedy = f"Choose one of the plans in it: {inside}." if inside else "Choose the folder of a plan."
            raise QgsProcessingException(f"{folder} has no plan.qgz. {remedy}")
        _refuse_unsaved(folder, context, "Save or discard them first.")
        self._to_load = folder / "plan.qgz"
        return {}


class Reprice(LoadingAlgorithm):
    """Prices and checks a plan again, after your edits or at other prices. Nothing else moves.

    Drag, add or delete poles and consumers in the plan's layers, or change the cells on a form's first tab.
    Lines follow their poles. Then run this.

    A limit that is now broken is no error: each case is a red cross in the layer Broken limits. The result
    is a new plan. A field that is not set keeps the plan's own value.
    """

    NAME, TITLE = "reprice", "Reprice an edited plan"

    def initAlgorithm(self, config: Any = None) -> None:
        self.add_plan("PLAN", "Plan")
        self.add(
            QgsProcessingParameterBoolean("SAVE_EDITS", "Save my edits to its layers first", True),
            "Only saved edits can be priced.",
        )
        self.add(
            QgsProcessingParameterBoolean("MEND", _MEND, False),
            "Add poles and enlarge equipment where a limit is broken, moving nothing.",
        )
        add_fields(self, facts()["reprice"])
        self.add_other_settings()
        self.add_plan_outputs()

    def prepareAlgorithm(
        self, values: Values, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> bool:
        """Saving is done here, in the layers' own thread. `work` reports whatever goes wrong."""
        try:
            folder = self.plan_folder(values, "PLAN", context)
        except QgsProcessingException:
            return True
        if self.parameterAsBoolean(values, "SAVE_EDITS", context):
            for layer in filter(is_in_this_thread, _unsaved(folder, context)):
                if layer.commitChanges():
                    feedback.pushInfo(f'Saved the edits to "{layer.name()}".')
                else:
                    feedback.pushWarning(" ".join(layer.commitErrors()))
        return True

    def work(self, values: Values, context: QgsProcessingContext, feedback: QgsProcessingFeedback) -> Values:
        folder = self.plan_folder(values, "PLAN", context)
        _refuse_unsaved(folder, context, "Save or discard them, and reprice again.")
        out = self.free_folder(values, context)
        arguments = ["reprice", str(folder), "-o", str(out)]
        arguments += ["--mend"] * self.parameterAsBoolean(values, "MEND", context)
        arguments += as_arguments(Form(self, values, context).settings(facts()["reprice"]))
        feedback.setProgressText("Pricing and checking the plan")
        run_regionplan(arguments + self.other_settings(values, context), feedback, {"--mend": f'"{_MEND}"'})
        self.load_afterwards(out, values, context)
        return self.plan_outputs(out, feedback)


class Compare(LoadingAlgorithm):
    """Compares two plans: the change in cost by mode, component and district, and whose supply changes.

    A change is plan B less plan A. The Log tab has the figures, and the folder has them as CSV tables.
    """

    NAME, TITLE, STEM = "compare", "Compare two plans", "changes"

    def initAlgorithm(self, config: Any = None) -> None:
        self.add_plan("PLAN_A", "Plan A, to start from", is_optional=False)
        self.add_plan("PLAN_B", "Plan B", is_optional=False)
        self.add_output("Folder for the comparison")
        self.addOutput(QgsProcessingOutputNumber("CAPEX_CHANGE", "Change in first investment"))
        self.addOutput(QgsProcessingOutputNumber("ANNUAL_COST_CHANGE", "Change in annual cost"))

    def work(self, values: Values, context: QgsProcessingContext, feedback: QgsProcessingFeedback) -> Values:
        folders = [self.plan_folder(values, name, context) for name in ("PLAN_A", "PLAN_B")]
        for folder in folders:
            _refuse_unsaved(folder, context, "Reprice it first, or discard them.")
        out = self.free_folder(values, context)
        run_regionplan(["compare", *map(str, folders), "-o", str(out)], feedback)
        self.load_afterwards(out, values, context)
        change = read_summary(out)["change"]
        return {
            "OUTPUT": str(out),
            "CAPEX_CHANGE": change["capex"],
            "ANNUAL_COST_CHANGE": change["annual_cost"],
        }


class Export(Algorithm):
    """Writes a plan in formats for other programs and for field teams, whole or for some systems only.

    An edited plan must be repriced first.
    """

    NAME, TITLE = "export", "Export a plan"

    def initAlgorithm(self, config: Any = None) -> None:
        self.add_plan("PLAN", "Plan")
        self.add(
            QgsProcessingParameterEnum("FORMATS", "Formats", facts()["formats"], True, optional=True),
            "With none chosen: geojson, kml and xlsx. The KML and GPX are for field teams.",
        )
        self.add(
            QgsProcessingParameterString("SYSTEMS", "Only these systems", optional=True),
            "Their numbers, such as 3, 7, 12. Blank is the whole plan.",
        )
        self.add(
            QgsProcessingParameterFolderDestination("OUTPUT", "Folder for the files"),
            "Only an earlier export that nobody has edited is replaced.",
        )

    def work(self, values: Values, context: QgsProcessingContext, feedback: QgsProcessingFeedback) -> Values:
        folder, out = self.plan_folder(values, "PLAN", context), self.output_folder(values, context)
        _refuse_unsaved(folder, context, "Reprice it first, or discard them.")
        formats = Form(self, values, context).settings(
            [{"name": "FORMATS", "key": "", "kind": "choices", "choices": facts()["formats"]}]
        )
        systems = re.findall(r"[^,;\s]+", self.parameterAsString(values, "SYSTEMS", context))
        if not all(system.isdecimal() for system in systems):
            raise QgsProcessingException("Only these systems: give their numbers, such as 3, 7, 12.")
        arguments = [f"--format={name}" for name in formats.get("", ())] + [f"--system={n}" for n in systems]
        run_regionplan(["export", str(folder), "-o", str(out), *arguments], feedback)
        return {"OUTPUT": str(out)}


def _unsaved(folder: Path, context: QgsProcessingContext) -> list[QgsVectorLayer]:
    layers = layers_from(context.project(), folder / PLAN_LAYERS) if context.project() else []
    return [layer for layer in layers if layer.isModified()]


def _refuse_unsaved(folder: Path, context: QgsProcessingContext, remedy: str) -> None:
    names = ", ".join(f'"{layer.name()}"' for layer in _unsaved(folder, context))
    if names:
        raise QgsProcessingException(f"The plan in {folder} has unsaved edits, in {names}. {remedy}")

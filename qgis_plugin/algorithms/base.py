"""What the algorithms share."""

from __future__ import annotations

import html
import json
from pathlib import Path
from typing import Any, Dict

from qgis.core import (
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProcessingOutputFile,
    QgsProcessingOutputNumber,
    QgsProcessingOutputVectorLayer,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterFile,
    QgsProcessingParameterFolderDestination,
    QgsProcessingParameterString,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QObject, QThread
from qgis.PyQt.QtGui import QIcon

from ..bundle import ICON
from ..program.environment import IS_WINDOWS
from ..program.process import Cancelled
from ..results import PLAN_LAYERS, is_overview, layers_from, load_results, open_plans

Values = Dict[str, Any]

ANY_FILE = "All files (*)"  # QGIS's own filter refuses a name with no dot
_PLAN_LAYERS = ("consumers", "nodes", "lines", "systems", "violations")


class Algorithm(QgsProcessingAlgorithm):
    """A subclass has a NAME and a TITLE, and its docstring is its help in the dialog."""

    NAME = TITLE = ""

    def work(self, values: Values, context: QgsProcessingContext, feedback: QgsProcessingFeedback) -> Values:
        raise NotImplementedError

    def name(self) -> str:
        return self.NAME

    def displayName(self) -> str:
        return self.TITLE

    def icon(self) -> QIcon:
        return QIcon(ICON)

    def shortHelpString(self) -> str:
        paragraphs = (" ".join(text.split()) for text in (self.__doc__ or "").split("\n\n"))
        return "\n".join(html.escape(text, quote=False) for text in paragraphs)

    def createInstance(self) -> Algorithm:
        return type(self)()

    def processAlgorithm(
        self, values: Values, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> Values:
        try:
            return self.work(values, context, feedback)
        except Cancelled:
            feedback.pushInfo("Cancelled.")
            return {}

    def add(self, parameter: QgsProcessingParameterDefinition, text: str, is_advanced: bool = False) -> None:
        """Add a parameter with its help."""
        parameter.setHelp(html.escape(text, quote=False))
        if is_advanced:
            parameter.setFlags(parameter.flags() | QgsProcessingParameterDefinition.Flag.FlagAdvanced)
        self.addParameter(parameter)

    def add_plan(self, name: str, title: str, is_optional: bool = True) -> None:
        folder = QgsProcessingParameterFile.Behavior.Folder
        self.add(
            QgsProcessingParameterFile(name, title, folder, optional=is_optional),
            "The folder that a plan was written to." + " Blank is the plan in this project." * is_optional,
        )

    def plan_folder(self, values: Values, name: str, context: QgsProcessingContext) -> Path:
        given = self.parameterAsFile(values, name, context)
        if given:
            path = Path(given).absolute()
            return path.parent if path.name in (PLAN_LAYERS, "plan.qgz") else path
        plans = open_plans(context.project()) if context.project() else []
        # Beside the overview of a plan in parts, it is the part that is being worked on.
        plans = [
            plan for plan in plans if not any(plan in other.parents for other in plans if is_overview(plan))
        ]
        if len(plans) != 1:
            held = f"{len(plans)} plans: {', '.join(map(str, plans))}" if plans else "no plan"
            raise QgsProcessingException(f"Choose the plan's folder. This project holds {held}.")
        return plans[0]

    def add_other_settings(self) -> None:
        self.add(
            QgsProcessingParameterString("SETTINGS", "Other settings", multiLine=True, optional=True),
            "One KEY=VALUE a line, such as network.pole_cost=220. They replace the fields and the region "
            "file.",
            is_advanced=True,
        )

    def other_settings(self, values: Values, context: QgsProcessingContext) -> list[str]:
        lines = (line.strip() for line in self.parameterAsString(values, "SETTINGS", context).splitlines())
        return [f"--set={line}" for line in lines if line and not line.startswith("#")]

    def output_folder(self, values: Values, context: QgsProcessingContext) -> Path:
        return Path(self.parameterAsFileOutput(values, "OUTPUT", context)).absolute()


class LoadingAlgorithm(Algorithm):
    """One that writes a folder with a QGIS project, whose layers it then loads."""

    STEM = "plan"
    _to_load: Path | None = None

    def add_output(self, title: str) -> None:
        self.add(
            QgsProcessingParameterBoolean("LOAD", "Add the results to the project", True),
            "As one group of styled layers, with any print layouts. Earlier results are hidden.",
        )
        self.add(
            QgsProcessingParameterFolderDestination("OUTPUT", title),
            "Earlier results in it are replaced, and your own files are kept. QGIS deletes a temporary "
            "folder when it closes.",
        )

    def add_plan_outputs(self) -> None:
        self.add_output("Folder for the plan")
        self.addOutput(QgsProcessingOutputFile("REPORT", "Report"))  # as HTML, it would crash a batch in 3.22
        self.addOutput(QgsProcessingOutputNumber("CAPEX", "First investment"))
        self.addOutput(QgsProcessingOutputNumber("ANNUAL_COST", "Annual cost"))
        self.addOutput(QgsProcessingOutputNumber("N_VIOLATIONS", "Broken limits"))
        for layer in _PLAN_LAYERS:
            self.addOutput(QgsProcessingOutputVectorLayer(layer.upper(), layer.capitalize()))

    def free_folder(self, values: Values, context: QgsProcessingContext) -> Path:
        """The output folder, unless writing it would lose edits or fail only at the end."""
        out = self.output_folder(values, context)
        layers = layers_from(context.project(), out / f"{self.STEM}.gpkg") if context.project() else []
        if any(layer.isModified() for layer in layers):
            raise QgsProcessingException(
                f"The layers of {out} have unsaved edits, which would be lost. Choose another output folder."
            )
        if layers and IS_WINDOWS:
            raise QgsProcessingException(
                f"The layers of {out} are in this project, and Windows cannot replace an open file. Choose "
                "another output folder, or remove them from the project."
            )
        return out

    def load_afterwards(self, out: Path, values: Values, context: QgsProcessingContext) -> None:
        if self.parameterAsBoolean(values, "LOAD", context):
            self._to_load = out / f"{self.STEM}.qgz"

    def plan_outputs(self, out: Path, feedback: QgsProcessingFeedback) -> Values:
        summary = read_summary(out)
        layers = {name.upper(): f"{out / PLAN_LAYERS}|layername={name}" for name in _PLAN_LAYERS}
        if is_overview(out):
            feedback.pushInfo(
                f"The plan is in {len(summary['parts']):,} parts. For the consumers and poles of one, run "
                "Add a saved plan on its folder, which the layers Districts and Parts name."
            )
            layers = {name: source for name, source in layers.items() if QgsVectorLayer(source).isValid()}
        n_broken = max(QgsVectorLayer(layers["VIOLATIONS"]).featureCount(), 0) if layers else 0
        if n_broken:
            feedback.pushWarning(f"Broken limits: {n_broken:,}. The layer Broken limits marks each in red.")
        totals = {"CAPEX": summary["capex"], "ANNUAL_COST": summary["annual_cost"], "N_VIOLATIONS": n_broken}
        return {"OUTPUT": str(out), "REPORT": str(out / "report.html"), **totals, **layers}

    def postProcessAlgorithm(self, context: QgsProcessingContext, feedback: QgsProcessingFeedback) -> Values:
        project = context.project()
        if self._to_load and project is not None:
            if is_in_this_thread(project):
                load_results(project, self._to_load)
            else:
                feedback.pushWarning(f"The layers cannot be added from here. Open {self._to_load}.")
        return {}  # QGIS then keeps the results of processAlgorithm


def is_in_this_thread(thing: QObject) -> bool:
    """Only the thread that owns a project or a layer may change it."""
    return thing.thread() == QThread.currentThread()


def read_summary(folder: Path) -> Values:
    try:
        return json.loads((folder / "summary.json").read_text(encoding="utf-8"))
    except (OSError, ValueError) as error:
        raise QgsProcessingException(f"regionplan ended, but wrote no results to {folder}.") from error

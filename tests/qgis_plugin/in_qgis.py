"""Run by QGIS's Python, in one process: each `check_` function is a test of test_plugin.py.

Prints the failures as JSON. Arguments choose checks by a part of their names.
"""

import json
import os
import sys
import traceback
import zipfile
from pathlib import Path
from unittest import mock

sys.path.insert(0, str(Path(__file__).parent))

import qgis.core as q
import qgis.utils
from qgis.gui import QgsAttributeEditorContext, QgsAttributeForm, QgsGui
from qgis.PyQt.QtWidgets import QComboBox, QMessageBox
from session import (
    FOLDER,
    NAME,
    Log,
    application,
    iface,
    project,
    refusal,
    run,
    screenshot,
    seen,
    start_plugin,
    use_real_program,
    use_stand_in,
    wait_until,
)

EAST, NORTH = 480_000, 390_000
SAVED = FOLDER / "saved plan"


def homes(name="Homes é", count=40):
    """A synthetic street, in a scratch layer."""
    layer = q.QgsVectorLayer("Point?crs=EPSG:32636&field=fid:integer&field=code:string", name, "memory")
    for n in range(count):
        feature = q.QgsFeature(layer.fields())
        feature.setAttributes([7, f"H{n}"])
        feature.setGeometry(q.QgsGeometry.fromWkt(f"POINT({EAST + 25 * (n // 2)} {NORTH + 30 * (n % 2)})"))
        layer.dataProvider().addFeatures([feature])
    return project.addMapLayer(layer)


def saved_homes(name):
    path = FOLDER / f"{name}.gpkg"
    q.QgsVectorFileWriter.writeAsVectorFormatV3(
        homes(), str(path), project.transformContext(), _gpkg("roofs")
    )
    return project.addMapLayer(q.QgsVectorLayer(f"{path}|layername=roofs", name))


def _gpkg(layer):
    options = q.QgsVectorFileWriter.SaveVectorOptions()
    options.driverName, options.layerName, options.layerOptions = "GPKG", layer, ["FID=row"]
    return options


def selected(layer):
    return q.QgsProcessingFeatureSourceDefinition(layer.id(), selectedFeaturesOnly=True)


def top_group(below=0):
    return project.layerTreeRoot().findGroups()[below]


def layer_of(group, table):
    return next(n.layer() for n in group.findLayers() if n.layer().source().endswith(f"layername={table}"))


def summary(folder):
    return json.loads(Path(folder, "summary.json").read_text(encoding="utf-8"))


def press(title):
    """Trigger an action of the menu. Gives the dialog that it opens, as the user would first see it."""
    import processing

    opened = []
    with mock.patch("processing.execAlgorithmDialog", lambda *given: opened.append(given)):
        next(action for action in plugin.actions if action.text().startswith(title)).trigger()
    return processing.createAlgorithmDialog(*opened[0]) if opened else None


def check_a_selection_is_planned_then_edited_repriced_compared_and_exported():
    use_real_program()
    layer, log, out = homes(), Log(), FOLDER / "first plan"
    layer.selectByExpression("to_int(substr(code, 2)) < 30")
    fields = {
        "ID_COLUMN": "code",
        "HOUSEHOLD_KWH": 900,
        "EFFORT": 0,
        "MODES": [1],
        "NAME": "Pajule [% 1/0 %]",
    }
    first = run("plan", log, BUILDINGS=selected(layer), OUTPUT=out, WORKERS=1, **fields)
    assert summary(out)["consumers"]["minigrid"] == 30 and summary(out)["demand_kwh"] == 30 * 900
    assert first["CAPEX"] == summary(out)["capex"] and first["N_VIOLATIONS"] == 0
    assert log.warnings == summary(out)["warnings"] != []
    assert log.percents == sorted(log.percents) and len(set(log.percents)) > 5 and log.percents[-1] == 100
    group = top_group()
    assert group.name() == "Pajule [% 1/0 %] (first plan)"
    assert {f["source_id"] for f in layer_of(group, "consumers").getFeatures()} == {
        f"H{n}" for n in range(30)
    }

    nodes = layer_of(group, "nodes")
    pole = next(f for f in nodes.getFeatures() if f["kind"] == "pole")
    nodes.startEditing()
    nodes.translateFeature(pole.id(), 0, 90)
    assert "unsaved edits" in refusal("reprice", SAVE_EDITS=False, OUTPUT=FOLDER / "no")
    dialog = press("Reprice")
    screenshot(dialog, "reprice")
    values = dialog.createProcessingParameters()
    assert Path(values["PLAN"]) == out
    second = run("reprice", log, **values | {"OUTPUT": FOLDER / "dragged"})
    broken = layer_of(top_group(), "violations")
    assert second["N_VIOLATIONS"] == broken.featureCount() > 0 and "Broken limits" in log.warnings[-1]
    assert second["CAPEX"] > first["CAPEX"] and top_group().isVisible() and not group.isVisible()

    assert "2 plans" in refusal("export", OUTPUT=FOLDER / "no")
    run("export", PLAN=second["OUTPUT"], FORMATS=[1], SYSTEMS="1", OUTPUT=FOLDER / "field")
    assert [path.name for path in (FOLDER / "field").glob("plan*")] == ["plan.kml"]
    change = run("compare", PLAN_A=second["OUTPUT"], PLAN_B=SAVED, OUTPUT=FOLDER / "compared")
    assert abs(change["CAPEX_CHANGE"] - (summary(SAVED)["capex"] - second["CAPEX"])) < 0.01
    assert layer_of(top_group(), "changes").isValid()


def check_a_decision_is_drawn_with_its_drop_down_and_binds_the_next_plan():
    use_real_program()
    project.setPresetHomePath(str(FOLDER))
    run("open", PLAN=FOLDER / "first plan")
    press("Draw decisions")
    (areas,) = iface.setActiveLayer.call_args[0]
    drawn = q.QgsVectorLayerUtils.createFeature(areas)
    drawn.setGeometry(q.QgsGeometry.fromRect(q.QgsRectangle(EAST - 9, NORTH - 9, EAST + 60, NORTH + 40)))
    form = QgsAttributeForm(areas, drawn)
    form.setMode(QgsAttributeEditorContext.Mode.AddFeatureMode)
    screenshot(form, "decision", 420, 200)
    choice = form.findChild(QComboBox, "mode")
    assert choice.findText("Plant site") < 0  # only a point can be one
    choice.setCurrentIndex(choice.findText("Kits"))
    assert form.save() and areas.isModified()

    dialog, out = press("Plan again"), FOLDER / "decided"
    again = {"OUTPUT": out, "WORKERS": 1, "MODES": [0, 1]}
    run("plan", **dialog.createProcessingParameters() | again)
    modes = {f["source_id"]: f["mode"] for f in layer_of(top_group(1), "consumers").getFeatures()}
    assert len(modes) == 30 and {modes[f"H{n}"] for n in range(6)} == {"standalone"}
    assert [f["n_consumers"] for f in layer_of(top_group(1), "decision_areas").getFeatures()] == [6]
    assert areas.commitChanges()
    project.clear()
    project.setPresetHomePath(str(FOLDER))
    press("Draw decisions")
    assert [f["mode"] for f in iface.setActiveLayer.call_args[0][0].getFeatures()] == ["standalone"]


def check_the_program_s_errors_name_the_layer_and_leave_nothing():
    use_real_program()
    out = FOLDER / "refused"
    message = refusal(
        "plan", BUILDINGS=homes().id(), SETTINGS="buildings.id_column=plot", OUTPUT=out, WORKERS=1
    )
    assert "Homes é" in message and "plot" in message and "Traceback" not in message, message
    assert not out.exists()


def check_every_field_is_a_setting_that_the_program_takes():
    use_real_program()
    region = FOLDER / "region.toml"
    region.write_text('[inputs]\nbuildings = "gone.gpkg"\nbuildings_layer = "gone"\n', encoding="utf-8")
    values = {"REGION": region, "BUILDINGS": homes().id(), "NAME": 'A "b" \\ 🏠', "ID_COLUMN": "code"}
    for field in sys.modules[f"{NAME}.bundle"].facts()["settings"]:
        if field["kind"] in ("number", "integer", "choice"):
            values[field["name"]] = 0.1 if field["kind"] == "number" else 1
    values |= {"HORIZON": 20, "STAGE_YEARS": "2030, 2035", "STAGE_BUDGETS": "50000", "STAGE_TARGETS": "0.5;1"}
    assert "no thousands separator" in refusal("check", **values | {"STAGE_BUDGETS": "50,000"})
    text = run("check", **values)["TEXT"]
    assert values["NAME"] in text and "40 " in text and "2035" in text, text


def check_a_file_is_read_in_place_only_if_it_holds_what_qgis_shows():
    use_stand_in()
    layer, out = saved_homes("survey"), FOLDER / "copies"

    def given():
        run("plan", BUILDINGS=layer.id(), OUTPUT=out, LOAD=False)
        (path,) = seen()["settings"]["inputs.buildings"]
        return Path(path), q.QgsVectorLayer(path)

    assert given()[0] == FOLDER / "survey.gpkg"
    assert seen()["settings"]["inputs.buildings_layer"] == "roofs" and len(seen()["settings"]) == 2
    layer.startEditing()
    layer.deleteFeature(1)
    assert given()[1].featureCount() == 39
    layer.rollBack()
    layer.setSubsetString("code IN ('H1', 'H2')")
    assert given()[1].featureCount() == 2
    layer.setSubsetString("")
    layer.setCrs(q.QgsCoordinateReferenceSystem("EPSG:32635"))
    path, copy = given()
    assert copy.crs().authid() == "EPSG:32635"
    assert list(out.glob("layers-from-qgis/*/*.gpkg")) == [path]  # the earlier plans' copies are gone
    assert "nothing is selected" in refusal("plan", BUILDINGS=selected(layer), OUTPUT=out)
    assert path.exists()
    archive = FOLDER / "plugin.zip"  # like many downloads, it is no layer to QGIS
    run("check", BUILDINGS=archive, MORE_BUILDINGS=[str(archive), layer.id()])
    assert seen()["settings"]["inputs.buildings"][:2] == [str(archive)] * 2
    assert "is no layer or file" in refusal("check", MORE_BUILDINGS=[str(archive), "gone.gpkg"])
    assert "Choose a layer of buildings" in refusal("plan", OUTPUT=out)


def check_qgis_s_variables_do_not_reach_the_program():
    use_stand_in()
    leaks = dict.fromkeys(("PYTHONHOME", "PYTHONPATH", "PROJ_LIB", "PROJ_DATA", "GDAL_DATA"), "/qgis")
    with mock.patch.dict(os.environ, leaks | {"HTTPS_PROXY": "kept"}):
        run("check", BUILDINGS=homes().id())
    assert not leaks.keys() & seen()["environment"].keys() and seen()["environment"]["HTTPS_PROXY"] == "kept"

    root = r"C:\Program Files\QGIS 3.34"
    windows = {"Path": rf"C:\PROGRAM FILES\QGIS 3.34\bin;{root}0;C:\Windows", "Gdal_Driver_Path": root}
    cleaned = sys.modules[f"{NAME}.program.environment"].without_qgis(windows, [root], True)
    assert cleaned["Path"] == rf"{root}0;C:\Windows" and "Gdal_Driver_Path" not in cleaned
    split = sys.modules[f"{NAME}.program.finding"].split_command
    assert split(r'"C:\My Python\python.exe" -m regionplan', True) == [
        r"C:\My Python\python.exe",
        "-m",
        "regionplan",
    ]


def check_cancelling_ends_the_program_and_its_workers():
    use_stand_in(hangs=True, says="[   0.1 s] clustering")
    out = FOLDER / "cancelled"
    assert not run("plan", Log("Grouping consumers into zones"), BUILDINGS=homes().id(), OUTPUT=out)
    assert not out.exists() and not project.layerTreeRoot().findGroups()

    def is_running(pid):
        try:
            return ") Z" not in Path(f"/proc/{pid}/stat").read_text()
        except OSError:
            return False

    wait_until(lambda: not any(map(is_running, seen()["pids"])))


def check_a_missing_broken_or_other_program_is_named():
    values, log = {"BUILDINGS": homes().id()}, Log()
    use_stand_in(version="regionplan 99.0")
    run("check", log, **values)
    assert "versions differ" in log.warnings[0] and "99.0" in log.warnings[0]
    use_stand_in(status=1, says="Traceback (most recent call last):\nKeyError: 3")
    assert "stopped unexpectedly" in refusal("check", **values) and "KeyError" in refusal("check", **values)
    os.environ["REGIONPLAN_COMMAND"] = str(FOLDER / "no such program")
    assert "clear the variable REGIONPLAN_COMMAND" in refusal("check", **values)
    del os.environ["REGIONPLAN_COMMAND"]
    with mock.patch("shutil.which", return_value=None):
        assert "Install regionplan" in refusal("check", **values)
        with mock.patch.object(QMessageBox, "question", return_value=QMessageBox.StandardButton.Yes):
            dialog = press("Plan a region")
    assert dialog.algorithm().name() == "install"
    screenshot(dialog, "install")


def check_it_installs_into_its_own_environment_and_then_runs_that():
    """With a wheel that needs no download in place of ours. test_archive.py tests ours."""
    os.environ.pop("REGIONPLAN_COMMAND", None)
    facts, wheel = sys.modules[f"{NAME}.bundle"].facts(), FOLDER / "regionplan-1-py3-none-any.whl"
    with zipfile.ZipFile(wheel, "w") as archive:
        archive.writestr("regionplan/__main__.py", f"print('regionplan {facts['version']}')")
        archive.writestr(
            "regionplan-1.dist-info/METADATA", "Metadata-Version: 2.1\nName: regionplan\nVersion: 1"
        )
        archive.writestr("regionplan-1.dist-info/WHEEL", "Wheel-Version: 1.0\nRoot-Is-Purelib: true")
        archive.writestr("regionplan-1.dist-info/RECORD", "")
    with mock.patch.dict(facts, wheel=str(wheel)), mock.patch.dict(os.environ, PIP_NO_INDEX="1"):
        folder = Path(run("install", PYTHON=os.environ["PYTHON_TO_INSTALL_WITH"])["OUTPUT"])
    assert FOLDER in folder.parents
    with mock.patch.dict(facts, python=[3, 99]):
        assert "needs Python 3.99" in refusal("install") and "it is Python 3." in refusal("install")
    log = Log()
    assert run("check", log, BUILDINGS=homes().id())["TEXT"].startswith("regionplan ") and not log.warnings
    with mock.patch.dict(facts, wheel_sha256="newer"):
        run("check", log, BUILDINGS=homes().id())
    assert "another build" in log.warnings[0]


def check_an_untouched_dialog_sets_nothing_and_runs_in_the_background():
    use_stand_in(says="Warning: <b>synthetic</b> weather")
    homes("A scratch layer")
    dialog = press("Plan a region")
    dialog.setParameters({"BUILDINGS": saved_homes("dialog").id()})
    screenshot(dialog, "plan", height=1400)
    dialog.runAlgorithm()
    wait_until(dialog.wasExecuted)
    screenshot(dialog, "log")
    assert set(seen()["settings"]) == {"inputs.buildings", "inputs.buildings_layer"}
    assert layer_of(top_group(), "consumers").featureCount() == sum(summary(SAVED)["consumers"].values())
    for algorithm in q.QgsApplication.processingRegistry().providerById("regionplan").algorithms():
        assert algorithm.shortHelpString() and all(each.help() for each in algorithm.parameterDefinitions())
    assert "money/litre; default $1.4" in dialog.algorithm().parameterDefinition("FUEL_PRICE").description()


def check_it_runs_in_a_model():
    use_stand_in()
    source = q.QgsProcessingModelChildParameterSource
    model = q.QgsProcessingModelAlgorithm("Cut, plan and reprice")
    steps = {
        "native:extractbyexpression": {"INPUT": homes().id(), "EXPRESSION": "code < 'H2'"},
        "regionplan:plan": {
            "BUILDINGS": source.fromChildOutput("0", "OUTPUT"),
            "OUTPUT": str(FOLDER / "step"),
            "LOAD": False,
        },
        "regionplan:reprice": {"PLAN": source.fromChildOutput("1", "OUTPUT"), "FUEL_PRICE": 2},
        "native:extractbyexpression ": {
            "INPUT": source.fromChildOutput("2", "CONSUMERS"),
            "EXPRESSION": "true",
        },
    }
    for n, (algorithm, values) in enumerate(steps.items()):
        child = q.QgsProcessingModelChildAlgorithm(algorithm.strip())
        child.setChildId(str(n))
        for name, value in values.items():
            child.addParameterSources(
                name, [value if isinstance(value, source) else source.fromStaticValue(value)]
            )
        if n == 3:
            output = q.QgsProcessingModelOutput("kept")
            output.setChildOutputName("OUTPUT")
            child.setModelOutputs({"kept": output})
        model.addChildAlgorithm(child)
    model.updateDestinationParameters()
    (name,) = (each.name() for each in model.destinationParameterDefinitions())
    assert run(model, **{name: "memory:"})[name].featureCount() == sum(summary(SAVED)["consumers"].values())
    assert seen()["arguments"][:2] == ["reprice", str(FOLDER / "step")]
    assert seen()["settings"] == {"fuel.price_per_l": 2}
    (copy,) = (FOLDER / "step").glob("layers-from-qgis/*/*.gpkg")
    assert q.QgsVectorLayer(str(copy)).featureCount() == 12  # H0, H1 and H10 to H19


def check_it_runs_in_batch():
    from processing.gui.BatchAlgorithmDialog import BatchAlgorithmDialog

    use_stand_in()
    algorithm = q.QgsApplication.processingRegistry().createAlgorithmById("regionplan:plan")
    dialog, layer = BatchAlgorithmDialog(algorithm), homes()
    panel, context = dialog.mainWidget(), q.QgsProcessingContext()
    context.setProject(project)
    panel.addRow()
    for row in range(2):
        values = {"BUILDINGS": layer.id(), "FUEL_PRICE": 1 + row}
        for name, value in values.items():
            panel.wrappers[row][panel.parameter_to_column[name]].setParameterValue(value, context)
        panel.tblParameters.cellWidget(row + 1, panel.parameter_to_column["OUTPUT"]).setValue(
            str(FOLDER / f"row {row}")
        )
    dialog.runAlgorithm()
    wait_until(lambda: len(project.layerTreeRoot().findGroups()) == 2)
    assert seen()["settings"].keys() == {"inputs.buildings", "fuel.price_per_l"}, seen()["settings"]
    assert all(f"fuel.price_per_l={1 + n}" in (FOLDER / f"row {n}/region.toml").read_text() for n in range(2))


def check_results_replace_those_from_the_same_folder_and_keep_their_own_crs():
    project.setCrs(q.QgsCoordinateReferenceSystem("EPSG:4326"))
    run("open", PLAN=SAVED)
    n_layers = len(project.mapLayers())
    run("open", PLAN=SAVED / "plan.qgz")
    (group,) = project.layerTreeRoot().findGroups()
    assert len(project.mapLayers()) == n_layers and {"New network", "Demand"} < {
        g.name() for g in group.findGroups()
    }
    region, atlas = sorted(
        project.layoutManager().printLayouts(), key=lambda layout: layout.atlas().enabled()
    )
    assert atlas.atlas().coverageLayer() is layer_of(group, "systems")
    assert region.itemById("Map").crs().authid() == "EPSG:32636"
    assert layer_of(group, "consumers") in region.itemById("Map").layers()
    assert "has no plan.qgz" in refusal("open", PLAN=FOLDER)
    consumers = layer_of(group, "consumers")
    consumers.startEditing()
    consumers.deleteFeature(1)
    use_stand_in()
    assert "would be lost" in refusal("plan", BUILDINGS=homes().id(), OUTPUT=SAVED)
    consumers.rollBack()


def check_a_plan_in_parts_opens_as_its_overview_and_one_part_is_worked_on():
    root = FOLDER / "in parts"
    run("open", PLAN=root)
    parts = layer_of(top_group(), "parts")
    assert parts.featureCount() == 2 and parts.readOnly()
    context = q.QgsExpressionContext(q.QgsExpressionContextUtils.globalProjectLayerScopes(parts))
    context.setFeature(next(parts.getFeatures()))
    report, folder = parts.actions().actions()
    assert report.type() == q.QgsAction.OpenUrl
    opened = [
        Path(q.QgsExpression.replaceExpressionText(each.command(), context)) for each in (report, folder)
    ]
    assert opened == [root / "districts/A/1/report.html", root / "districts/A/1"], opened
    assert "plans in it: 1, 2." in refusal("open", PLAN=root / "districts/A")
    run("open", PLAN=root / "districts/A/2")
    consumers = layer_of(top_group(), "consumers")
    consumers.startEditing()
    consumers.deleteFeature(1)
    assert f"{root / 'districts/A/2'} has unsaved edits" in refusal("export", OUTPUT=FOLDER / "unused")
    consumers.rollBack()


def check_saving_a_form_changes_only_what_was_typed():
    run("open", PLAN=SAVED)
    for layer in project.mapLayers().values():
        assert all(field.alias() for field in layer.fields() if field.name() not in ("fid", "owner"))
        layer.startEditing()
        for feature in list(layer.getFeatures())[-3:]:
            form = QgsAttributeForm(layer, feature)
            form.show()
            form.save()
            assert not layer.isModified(), (layer.name(), layer.editBuffer().changedAttributeValues())
    consumers = layer_of(top_group(), "consumers")
    form = QgsAttributeForm(consumers, next(consumers.getFeatures()))
    screenshot(form, "form")
    supply = form.findChild(QComboBox, "mode")
    supply.setCurrentIndex(supply.findText("Stand-alone kit"))
    form.save()
    (changed,) = consumers.editBuffer().changedAttributeValues().values()
    assert changed == {consumers.fields().indexOf("mode"): "standalone"}
    assert consumers.editFormConfig().readOnly(consumers.fields().indexOf("capex"))


def check_unloading_removes_the_provider():
    assert qgis.utils.unloadPlugin(NAME)
    assert q.QgsApplication.processingRegistry().providerById("regionplan") is None
    assert iface.removePluginMenu.call_count == iface.addPluginToMenu.call_count


if __name__ == "__main__":
    from processing.core.Processing import Processing

    Processing.initialize()
    QgsGui.editorWidgetRegistry().initEditors()
    plugin, failures = start_plugin(), {}
    for name, check in list(globals().items()):
        if name.startswith("check_") and any(part in name for part in sys.argv[1:] or [""]):
            try:
                check()
                failures[name] = ""
            except Exception:
                failures[name] = traceback.format_exc()
            for widget in application.topLevelWidgets():
                widget.hide()
            project.clear()
    print(json.dumps(failures), flush=True)
    os._exit(0)  # QGIS can crash while Python tears its objects down

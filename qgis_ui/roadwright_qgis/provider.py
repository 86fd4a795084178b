"""The Processing provider: check, assign and optimize, for models and for `qgis_process`."""

from __future__ import annotations

import json
import threading
from pathlib import Path
from typing import Any, ClassVar

from qgis.core import (
    QgsProcessing,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingLayerPostProcessorInterface,
    QgsProcessingOutputHtml,
    QgsProcessingOutputNumber,
    QgsProcessingOutputString,
    QgsProcessingOutputVectorLayer,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterFile,
    QgsProcessingParameterFolderDestination,
    QgsProcessingParameterNumber,
    QgsProcessingParameterString,
    QgsProcessingProvider,
)

from roadwright_qgis.core.engine import VARIABLE, find_engine, plugin_version
from roadwright_qgis.core.jobs import Command
from roadwright_qgis.core.process import Event
from roadwright_qgis.maps.layers import drop_undefined_crs
from roadwright_qgis.settings import icon, own_folder, recalled

_LAYERS = {"LINKS": "Links", "CHANGES": "Changes", "JUNCTIONS": "Junctions"}
_FIGURES = {
    "BASELINE": ("Objective today", "objective", "baseline"),
    "VALUE": ("Objective", "objective", "value"),
    "TRAVEL_TIME": ("Total travel time", "plan", "travel_time"),
    "INVESTMENT": ("Investment", "plan", "investment"),
}


class Provider(QgsProcessingProvider):
    """Roadwright in the toolbox."""

    def id(self) -> str:
        """Return the prefix of its algorithms' ids."""
        return "roadwright"

    def name(self) -> str:
        """Return its title."""
        return "Roadwright"

    def icon(self) -> Any:
        """Return its icon."""
        return icon()

    def loadAlgorithms(self) -> None:
        """Add the algorithms."""
        for algorithm in (Check, Assign, Optimize):
            self.addAlgorithm(algorithm())


class _Algorithm(QgsProcessingAlgorithm):
    """A command of the engine, named as its class is. The class's docstring is its help."""

    title = ""

    def name(self) -> str:
        return type(self).__name__.lower()

    def displayName(self) -> str:
        return self.title

    def shortHelpString(self) -> str:
        return " ".join((type(self).__doc__ or "").split())

    def icon(self) -> Any:
        return icon()

    def createInstance(self) -> _Algorithm:
        return type(self)()

    def initAlgorithm(self, configuration: Any = None) -> None:
        lines = [QgsProcessing.SourceType.TypeVectorLine]
        for parameter in (
            QgsProcessingParameterFile("STUDY", "Study", fileFilter="Studies (*.toml)"),
            QgsProcessingParameterFeatureSource(
                "NETWORK", "Links, in place of the study's", lines, optional=True
            ),
            QgsProcessingParameterFile("DEMAND", "Trips, in place of the study's", optional=True),
            QgsProcessingParameterString(
                "SETTINGS", "Other keys, one section.key=value a line", None, True, True
            ),
        ):
            self.addParameter(parameter)
        self.addOutput(QgsProcessingOutputString("STATUS", "Status"))

    def processAlgorithm(self, parameters: Any, context: Any, feedback: Any) -> dict[str, Any]:
        found = find_engine(recalled("engine"), own_folder("engine"), plugin_version())
        if found.engine is None:
            remedy = f"Open the Roadwright panel to install it, or name it in {VARIABLE}."
            raise QgsProcessingException(f"{found.problem} {remedy}")
        arguments = [self.name(), *self._arguments(parameters, context, feedback)]
        done = _follow(Command(found.engine, arguments), feedback)
        return {} if done is None else self._outputs(done, context)

    def _arguments(self, parameters: Any, context: Any, feedback: Any) -> list[str]:
        settings = []
        if parameters.get("NETWORK"):
            path, layer = self.parameterAsCompatibleSourceLayerPathAndLayerName(
                parameters, "NETWORK", context, ["gpkg", "shp", "geojson", "fgb"], "gpkg", feedback
            )
            source = _quoted(Path(path).absolute().as_posix())
            settings += [f"network.source={source}", f"network.layer={_quoted(layer or '')}"]
        if demand := self._path(parameters, "DEMAND", context):
            settings.append(f"demand.source={_quoted(demand)}")
        settings += self.parameterAsString(parameters, "SETTINGS", context).splitlines()
        study = self._path(parameters, "STUDY", context)
        return [study, *(f"--set={setting}" for setting in settings if setting.strip())]

    def _path(self, parameters: Any, name: str, context: Any) -> str:
        path = self.parameterAsFile(parameters, name, context)
        return Path(path).absolute().as_posix() if path else ""

    def _outputs(self, done: Event, context: Any) -> dict[str, Any]:
        return {"STATUS": done["status"]}


class Check(_Algorithm):
    """Reads everything that a study names. Fails with a list of every problem, if it has any."""

    title = "Check a study"


class _Solving(_Algorithm):
    """An algorithm that writes a result folder."""

    def initAlgorithm(self, configuration: Any = None) -> None:
        super().initAlgorithm()
        self.addParameter(self._own_parameter())
        self.addParameter(QgsProcessingParameterFolderDestination("OUTPUT", "Result folder"))
        for name, title in _LAYERS.items():
            self.addOutput(QgsProcessingOutputVectorLayer(name, title))
        for name, (title, *_) in _FIGURES.items():
            self.addOutput(QgsProcessingOutputNumber(name, title))
        self.addOutput(QgsProcessingOutputHtml("REPORT", "Report"))

    def _own_parameter(self) -> Any:
        raise NotImplementedError

    def _arguments(self, parameters: Any, context: Any, feedback: Any) -> list[str]:
        out = self.parameterAsFileOutput(parameters, "OUTPUT", context)
        return [*super()._arguments(parameters, context, feedback), f"--out={out}"]

    def _outputs(self, done: Event, context: Any) -> dict[str, Any]:
        folder = Path(done["out"])
        summary = json.loads((folder / "summary.json").read_text(encoding="utf-8"))
        outputs = {name: summary[part][key] for name, (_, part, key) in _FIGURES.items()}
        outputs |= {"OUTPUT": str(folder), "REPORT": str(folder / "report.html")}
        for name, title in _LAYERS.items():
            table = name.lower()
            mapped = {"layers.gpkg", f"{table}.csv"} <= set(summary["files"])
            outputs[name] = f"{folder / 'layers.gpkg'}|layername={table}" if mapped else None
            if mapped and context.project() is not None and name == "LINKS":
                details = QgsProcessingContext.LayerDetails(title, context.project(), name)
                details.setPostProcessor(_Styler.made())
                context.addLayerToLoadOnCompletion(outputs[name], details)
        return super()._outputs(done, context) | outputs


class Assign(_Solving):
    """Finds the equilibrium of today's network, or of a saved plan on it."""

    title = "Assign traffic"

    def _own_parameter(self) -> Any:
        folder = QgsProcessingParameterFile.Behavior.Folder
        return QgsProcessingParameterFile("PLAN", "Result with a plan", folder, optional=True)

    def _arguments(self, parameters: Any, context: Any, feedback: Any) -> list[str]:
        plan = self._path(parameters, "PLAN", context)
        return super()._arguments(parameters, context, feedback) + [f"--plan={plan}"] * bool(plan)


class Optimize(_Solving):
    """Finds the lever settings that serve a study's objective best once drivers have rerouted.

    Cancel keeps the best plan so far in the result folder.
    """

    title = "Optimise a plan"

    def _own_parameter(self) -> Any:
        kind = QgsProcessingParameterNumber.Type.Double
        return QgsProcessingParameterNumber("TIME_LIMIT", "Time limit (s)", kind, None, True, 0)

    def _arguments(self, parameters: Any, context: Any, feedback: Any) -> list[str]:
        limit = self.parameterAsDouble(parameters, "TIME_LIMIT", context)
        limited = [f"--set=search.time_limit={limit}"] if limit else []
        return super()._arguments(parameters, context, feedback) + limited


class _Styler(QgsProcessingLayerPostProcessorInterface):
    """Gives an output the style that is stored with it, which Processing would pass over."""

    _alive: ClassVar[list[_Styler]] = []

    @classmethod
    def made(cls) -> _Styler:
        cls._alive.append(cls())  # QGIS holds only the C++ half.
        return cls._alive[-1]

    def postProcessLayer(self, layer: Any, context: Any, feedback: Any) -> None:
        layer.loadDefaultStyle()
        drop_undefined_crs(layer)


def _follow(command: Command, feedback: Any) -> Event | None:
    """Run a command to its end, and return its `done` unless it was cancelled first."""
    ended = threading.Event()

    def watch() -> None:
        while not ended.wait(0.1):
            if feedback.isCanceled():
                command.stop()
                return

    watcher = threading.Thread(target=watch, daemon=True)
    watcher.start()
    done, problems = None, []
    try:
        for event in command.events():
            _report(event, feedback)
            done = event if event["event"] == "done" else done
            problems += [event["text"]] * (event["event"] in {"fault", "error"})
    finally:
        ended.set()
        watcher.join()
    if problems:
        raise QgsProcessingException("\n".join(problems))
    return done


def _report(event: Event, feedback: Any) -> None:
    kind = event["event"]
    if kind == "progress" and event["time_limit"]:
        feedback.setProgress(min(100 * event["seconds"] / event["time_limit"], 100))
    elif kind == "stage":
        feedback.setProgressText(event["text"])
    elif kind == "warning":
        feedback.pushWarning(event["text"])
    elif kind in {"note", "done", "cancelled"}:
        feedback.pushInfo(event["text"])
    elif "log" in event:
        feedback.pushConsoleInfo(event["log"])


def _quoted(text: str) -> str:
    """Return text as TOML, so that a layer called 2030 stays a name."""
    return json.dumps(text, ensure_ascii=False)

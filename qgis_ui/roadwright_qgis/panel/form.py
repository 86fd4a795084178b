"""The study from top to bottom: network, demand, levers, objective, run."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

from qgis.gui import QgsScrollArea
from qgis.PyQt.QtCore import QTimer
from qgis.PyQt.QtWidgets import QCheckBox, QFrame, QTabWidget, QWidget

from roadwright_qgis.core.keys import LEVERS, Key, keys_of
from roadwright_qgis.panel import editors, fields, tables, widgets
from roadwright_qgis.panel.editors import Editor
from roadwright_qgis.panel.session import Session

_EDITORS: dict[str, type[Editor]] = {
    **dict.fromkeys(("text", "number", "count", "numbers"), editors.Text),
    **dict.fromkeys(("file", "matrix", "limit"), editors.File),
    **dict.fromkeys(("links", "table"), tables.Links),
    "network": editors.Source,
    "range": editors.Range,
    "flag": editors.Flag,
    "choice": editors.Choice,
    "fields": fields.Fields,
    "defaults": fields.Defaults,
    "stages": tables.Stages,
}


class Form(QWidget):
    """The editors of some keys. `number` is that of a vehicle class."""

    def __init__(self, session: Session, keys: Sequence[Key], number: int = 0) -> None:
        super().__init__()
        self._session = session
        self._rows: dict[Editor, QWidget] = {}
        parts = {False: QWidget(), True: QWidget()}
        for part in parts.values():
            widgets.column(into=part)
        for key in keys:
            name = key.name.replace("demand.", f"demand.{number}.")
            editor = _EDITORS[key.kind](session, key, name)
            self._rows[editor] = self._labelled(editor) if editor.labelled else editor
            parts[key.more].layout().addWidget(self._rows[editor])
        self._more = widgets.Fold("More", parts[True])
        widgets.column(parts[False], self._more, into=self)
        self._more.setVisible(any(key.more for key in keys))

    def load(self) -> None:
        """Show the study, and say how many of the folded keys it sets."""
        draft, folded = self._session.draft, 0
        for editor, row in self._rows.items():
            editor.load()
            other, values = editor.key.when or ("version", (...,))
            applies = editor.key.when is None or draft.get(other) in values
            applies |= ... in values and draft.get(other) is not None
            row.setVisible(applies or editor.value is not None)
            folded += editor.key.more and editor.value is not None
        self._more.handle.setText(f"More ({folded} set)" if folded else "More")

    def _labelled(self, editor: Editor) -> QWidget:
        title = widgets.label(editor.key.label)
        title.setFixedWidth(self.fontMetrics().horizontalAdvance("Investment weight") + 10)
        title.setToolTip(editor.toolTip())
        title.setBuddy(editor)
        return widgets.row(title, editor)


class Classes(QWidget):
    """A form for each vehicle class, in tabs once there are several."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self.tabs = QTabWidget()
        self.tabs.setDocumentMode(True)
        self.tabs.setTabBarAutoHide(True)
        self.tabs.setTabsClosable(True)
        self.tabs.tabCloseRequested.connect(self._remove)
        self.add = widgets.tool("Add a vehicle class", self._add, "symbologyAdd")
        self.add.setAutoRaise(True)
        widgets.column(self.tabs, into=self)

    def load(self) -> None:
        """Show each class."""
        draft = self._session.draft
        while self.tabs.count() < max(draft.classes, 1):
            self.tabs.addTab(Form(self._session, keys_of("demand"), self.tabs.count() + 1), "")
        while self.tabs.count() > max(draft.classes, 1):
            self.tabs.widget(self.tabs.count() - 1).deleteLater()
            self.tabs.removeTab(self.tabs.count() - 1)
        for at in range(self.tabs.count()):
            self.tabs.widget(at).load()
            self.tabs.setTabText(at, str(draft.get(f"demand.{at + 1}.name") or f"Class {at + 1}"))

    def _add(self) -> None:
        draft = self._session.draft
        self._session.set("demand", [*(draft.get("demand") if draft.classes else [{}]), {}])
        self.tabs.setCurrentIndex(self.tabs.count() - 1)

    def _remove(self, at: int) -> None:
        classes = self._session.draft.get("demand")
        self._session.set("demand", classes[:at] + classes[at + 1 :])


class StudyPage(QgsScrollArea):
    """Every form, under numbered headings."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self.classes = Classes(session)
        self.switches = {lever: QCheckBox(title) for lever, (title, _) in LEVERS.items()}
        self._levers = {lever: Form(session, keys_of(lever)) for lever in LEVERS}
        network = Form(session, keys_of("network"))
        objective = Form(session, keys_of("objective", "constraints"))
        run = Form(session, keys_of("name", "assignment", "search"))
        self._forms: list[Form | Classes] = [
            network,
            self.classes,
            *self._levers.values(),
            objective,
            run,
        ]
        levers = []
        for lever, switch in self.switches.items():
            switch.clicked.connect(partial(session.switch, lever))
            self._levers[lever].layout().setContentsMargins(20, 0, 0, 6)
            levers += [switch, self._levers[lever]]
        body = widgets.column(
            *(_heading("1  Network"), network),
            *(_heading("2  Demand", self.classes.add), self.classes),
            *(_heading("3  Levers"), *levers),
            *(_heading("4  Objective"), objective),
            *(_heading("5  Run"), run),
            None,
        )
        body.layout().setContentsMargins(8, 0, 8, 8)
        self.setWidget(body)
        self.setWidgetResizable(True)
        self.setFrameShape(QFrame.Shape.NoFrame)
        session.changed.connect(self.load)
        self.load()

    def load(self) -> None:
        """Show the study."""
        for form in self._forms:
            form.load()
        for lever, switch in self.switches.items():
            switch.setChecked(lever in self._session.draft.data)
            self._levers[lever].setVisible(switch.isChecked())

    def editor(self, key: str) -> Editor | None:
        """Return the editor of a key, or else the first of its section."""
        for name in (key, key.rpartition(".")[0]):
            for editor in self.findChildren(Editor) if name else []:
                if editor.name == name or editor.name.startswith(f"{name}."):
                    return editor if isinstance(editor, Editor) else None
        return None

    def reveal(self, editor: Editor) -> None:
        """Unfold an editor, scroll to it and give it the keyboard."""
        above = editor.parentWidget()
        while above is not self:
            if isinstance(above, widgets.Fold):
                above.set_open(True)
            if self.classes.tabs.indexOf(above) >= 0:
                self.classes.tabs.setCurrentWidget(above)
            above = above.parentWidget()
        editor.setFocus()
        QTimer.singleShot(50, partial(self.ensureWidgetVisible, editor, 0, 80))


def _heading(text: str, *extras: QWidget) -> QWidget:
    title, rule = widgets.label(text, size=1.15, bold=True), QFrame()
    title.setWordWrap(False)
    rule.setFixedHeight(1)
    rule.setStyleSheet(f"background: {widgets.faint_colour(rule, 0.25).name()};")
    heading = widgets.column(widgets.row(title, None, *extras), rule)
    heading.layout().setContentsMargins(0, 10, 0, 2)
    heading.layout().setSpacing(2)
    return heading

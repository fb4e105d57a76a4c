"""The manual and the About box. Both work offline."""

from collections.abc import Callable
from importlib.resources import files
from pathlib import Path

from PySide6.QtCore import Qt, QUrl, Signal
from PySide6.QtGui import (
    QImage,
    QStandardItemModel,
    QTextBlockFormat,
    QTextCursor,
    QTextDocument,
    QTextFrameFormat,
    QTextTable,
)
from PySide6.QtWidgets import QMessageBox, QTextBrowser, QWidget

from healthprio import __version__
from healthprio_gui.kit import metrics, theme, widgets
from healthprio_gui.kit.cards import Card
from healthprio_gui.kit.metrics import GAP, PAD, space
from healthprio_gui.kit.widgets import DropDown, Label, column, icon_button, row

# The manual's parts, each with its pages' titles by file name. The README has the same contents.
PARTS = {
    "Using HealthPrio": {
        "tutorial": "Tutorial",
        "building-a-model": "Building your own model",
        "formulas": "Formulas and Markov models",
        "importing": "Importing tables",
        "patient-records": "Patient records",
        "recommendation": "The recommendation",
        "reading-results": "Reading the results",
        "policy-questions": "Policy questions",
        "uncertainty": "Uncertainty",
        "budget-impact": "Budget impact",
        "reports": "The brief and the report",
        "live-workbook": "The live workbook",
        "glossary": "Glossary",
    },
    "Reference": {
        "editing-rules": "Editing in detail",
        "formula-rules": "Formulas in detail",
        "import-rules": "Importing in detail",
        "patient-tables": "Tables of patients",
        "fitting": "How a model is fitted",
        "checking-on-patients": "Checking plans on patients",
        "patient-scripts": "Patient records in scripts",
        "method": "Method and assumptions",
        "recommendation-method": "How the recommendation is chosen",
        "result-definitions": "How results are counted",
        "uncertainty-method": "How uncertainty is analysed",
        "validation": "Validation",
        "performance": "Speed and accuracy",
        "file-format": "The model file",
        "command-line": "Command line",
        "python-api": "Python API",
        "architecture": "Architecture",
        "building-releases": "Building releases",
    },
}
TOPICS = {topic: title for pages in PARTS.values() for topic, title in pages.items()}


def manual_folder() -> Path:
    """Packages carry a copy of `docs`. A checkout has only the original."""
    packaged = Path(str(files("healthprio_resources"))) / "help"
    return packaged if packaged.is_dir() else packaged.parents[2] / "docs"


def _contents(on_choice: Callable[[], object]) -> DropDown:
    """A list of the manual's pages. Each part's name is a heading in it, which cannot be chosen."""
    options: list[tuple[str, object]] = []
    for part, pages in PARTS.items():
        options.append((part, None))
        options += [(title, topic) for topic, title in pages.items()]
    contents = DropDown(options, on_choice)
    model = contents.model()
    assert isinstance(model, QStandardItemModel)
    bold = contents.font()
    bold.setBold(True)
    for part in PARTS:
        heading = model.item(contents.findText(part))
        heading.setFlags(Qt.ItemFlag.NoItemFlags)
        heading.setFont(bold)
    return contents


class _Browser(QTextBrowser):
    def __init__(self) -> None:
        super().__init__(openLinks=False)
        self._top = 0  # the position of the text that is kept at the top, until the reader scrolls
        self._is_held = False
        self.verticalScrollBar().actionTriggered.connect(self._let_go)
        # A long page is laid out in stages, and again at each change of width.
        self.verticalScrollBar().rangeChanged.connect(self._scroll_back)

    def keep_at_top(self, position: int) -> None:
        self._top = position
        self._is_held = True
        self._scroll_back()

    def _let_go(self) -> None:
        self._is_held = False

    def _scroll_back(self) -> None:
        if self._is_held:
            document = self.document()
            place = document.documentLayout().blockBoundingRect(document.findBlock(self._top))
            self.verticalScrollBar().setValue(round(place.top()) if self._top else 0)

    def loadResource(self, kind: int, name: QUrl | str) -> object:
        if kind != QTextDocument.ResourceType.ImageResource.value:
            return super().loadResource(kind, name)
        picture, ratio = QImage(str(manual_folder() / QUrl(name).toString())), self.devicePixelRatioF()
        if not picture.isNull():
            width = round((self.minimumWidth() - space(metrics.WIDE)) * ratio)
            picture = picture.scaledToWidth(width, Qt.TransformationMode.SmoothTransformation)
            picture.setDevicePixelRatio(ratio)
        return picture


class Manual(QWidget):
    """The panel beside the page."""

    toggled = Signal(bool)  # whether it is open

    def __init__(self) -> None:
        super().__init__()
        self.setAccessibleName("Help")
        self.follows_page = False  # until the reader turns to another topic
        self._loaded = ""
        self.topics: DropDown = _contents(lambda: self._turn_to(str(self.topics.value)))
        self.topics.setAccessibleName("Help topic")
        self.close_button = icon_button("x", "Close Help", self.hide)
        self.text = _Browser()
        self.text.setAccessibleName("The manual")
        self.text.setMinimumWidth(space(80))
        self.text.document().setDocumentMargin(0)
        self.text.anchorClicked.connect(lambda url: self._turn_to(Path(url.path()).stem, url.fragment()))
        title = Label("Help", scale=metrics.HEADING, bold=True, wrap=False)
        head = row(title, self.topics, None, self.close_button, spacing=space(PAD))
        layout = column(Card(head, self.text, grow=self.text))
        layout.setContentsMargins(0, space(PAD), space(PAD), space(GAP))
        self.setLayout(layout)
        self.hide()

    def setVisible(self, visible: bool) -> None:
        """The window makes room before the panel shows, or it would have to grow."""
        if visible:
            self.toggled.emit(True)
        super().setVisible(visible)
        if not visible:
            self.toggled.emit(False)

    def _turn_to(self, topic: str, section: str = "") -> None:
        self.follows_page = False
        self.open_at(topic, section)

    def open_at(self, topic: str, section: str = "") -> None:
        """`section` is a heading's text, or its anchor."""
        self.show()
        if topic in TOPICS and topic != self._loaded:
            self._loaded = topic
            self.topics.choose(topic)
            self._load(topic)
        document, wanted = self.text.document(), section.lower().replace("-", " ")
        blocks = (document.findBlockByNumber(k) for k in range(document.blockCount()))
        heading = next(
            (
                b
                for b in blocks
                if b.blockFormat().headingLevel() and b.text().lower().replace("-", " ") == wanted
            ),
            None,
        )
        self.text.keep_at_top(heading.position() if heading else 0)

    def _load(self, topic: str) -> None:
        self.text.setMarkdown((manual_folder() / f"{topic}.md").read_text(encoding="utf-8"))
        document = self.text.document()
        # Qt lays a long page out in stages. Separate edits during those leave whole paragraphs blank.
        edit = QTextCursor(document)
        edit.beginEditBlock()
        for block in (document.findBlockByNumber(k) for k in range(document.blockCount())):
            if block.blockFormat().nonBreakableLines():
                wrapping = block.blockFormat()
                wrapping.setNonBreakableLines(False)
                QTextCursor(block).setBlockFormat(wrapping)
            if block.blockFormat().headingLevel():
                spacing = QTextBlockFormat()
                spacing.setTopMargin(space(metrics.MARGIN))
                spacing.setBottomMargin(space(metrics.TIGHT))
                QTextCursor(block).mergeBlockFormat(spacing)
        for frame in document.rootFrame().childFrames():
            if isinstance(frame, QTextTable):
                style = frame.format()
                style.setCellPadding(4)
                style.setBorderCollapse(False)
                style.setCellSpacing(0)
                style.setBorder(0.5)
                style.setBorderStyle(QTextFrameFormat.BorderStyle.BorderStyle_Solid)
                style.setTopMargin(6)
                style.setBottomMargin(6)
                style.setBorderBrush(theme.current()["border"])
                frame.setFormat(style)
        edit.endEditBlock()
        document.markContentsDirty(0, document.characterCount())


def open_apart(parent: QWidget, topic: str, section: str = "") -> Manual:
    """In a window of its own, for a large dialog that would hide the panel."""
    manual = parent.findChild(Manual, options=Qt.FindChildOption.FindDirectChildrenOnly) or Manual()
    if manual.parent() is None:
        manual.setParent(parent, Qt.WindowType.Window)
        manual.setWindowTitle("HealthPrio Help")
        manual.setContentsMargins(space(PAD), 0, 0, 0)
        widgets.size_to_screen(manual, space(140), space(160))
    manual.open_at(topic, section)
    manual.raise_()
    return manual


def about(parent: QWidget) -> None:
    text = (
        "Whom to test, with what, and whom to treat, at any budget.\n\n"
        "The method is that of Hynninen Y, Vilkkumaa E, Salo A (2021). Operationalization of utilitarian and "
        "egalitarian objectives for optimal allocation of health care resources. Decision Sciences 52(5).\n\n"
        "HealthPrio is free software under the MIT licence. It uses Qt under the LGPL, and other "
        "libraries under "
        "their own licences, which come with the standalone program as THIRD-PARTY-LICENSES.txt."
    )
    widgets.run_box(
        widgets.message_box(parent, QMessageBox.Icon.Information, f"HealthPrio {__version__}", text)
    )

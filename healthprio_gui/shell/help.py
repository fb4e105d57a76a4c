"""The manual and the About box. Both work offline."""

from importlib.resources import files
from pathlib import Path

from PySide6.QtCore import Qt, QUrl
from PySide6.QtGui import QImage, QTextBlockFormat, QTextCursor, QTextDocument, QTextFrameFormat, QTextTable
from PySide6.QtWidgets import QDialog, QListWidget, QMessageBox, QTextBrowser, QWidget

from healthprio import __version__
from healthprio_gui.kit import theme, widgets
from healthprio_gui.kit.widgets import row

TOPICS = {
    "tutorial": "Tutorial",
    "building-a-model": "Building your own model",
    "formulas": "From a paper's figures",
    "importing": "Importing tables",
    "patient-records": "Patient records",
    "patient-tables": "Tables of patients",
    "fitting": "How a model is fitted",
    "checking-on-patients": "Checking plans on patients",
    "reading-results": "Reading the results",
    "reports": "The brief and the report",
    "recommendation": "The recommendation",
    "policy-questions": "Policy questions",
    "budget-impact": "Budget impact",
    "uncertainty": "Uncertainty",
    "live-workbook": "The live workbook",
    "method": "Method and assumptions",
    "validation": "Validation",
    "performance": "Speed and accuracy",
    "file-format": "File format and limits",
    "command-line": "Command line",
    "python-api": "Python API",
}


def manual_folder() -> Path:
    """Packages carry a copy of `docs`. A checkout has only the original."""
    packaged = Path(str(files("healthprio_resources"))) / "help"
    return packaged if packaged.is_dir() else packaged.parents[2] / "docs"


class _Browser(QTextBrowser):
    def loadResource(self, kind: int, name: QUrl | str) -> object:
        if kind != QTextDocument.ResourceType.ImageResource.value:
            return super().loadResource(kind, name)
        picture, ratio = QImage(str(manual_folder() / QUrl(name).toString())), self.devicePixelRatioF()
        if not picture.isNull():
            picture = picture.scaledToWidth(round(720 * ratio), Qt.TransformationMode.SmoothTransformation)
            picture.setDevicePixelRatio(ratio)
        return picture


class Manual(QDialog):
    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle("HealthPrio Help")
        self.topics = QListWidget()
        self.topics.setSpacing(3)
        self.topics.addItems(list(TOPICS.values()))
        self.topics.setFixedWidth(self.topics.sizeHintForColumn(0) + 24)
        self.topics.currentRowChanged.connect(lambda place: self._load(list(TOPICS)[place]))
        self.text = _Browser(openLinks=False)
        self.text.document().setDocumentMargin(16)
        self.text.anchorClicked.connect(lambda url: self.open_at(Path(url.path()).stem, url.fragment()))
        self.setLayout(row(self.topics, self.text, grow=self.text))
        widgets.size_to_screen(self, 1040, 680)

    def open_at(self, topic: str, section: str = "") -> None:
        """`section` is a heading's text, or its anchor."""
        self.show()
        self.raise_()
        if topic in TOPICS:
            self.topics.setCurrentRow(list(TOPICS).index(topic))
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
        self.text.verticalScrollBar().setValue(
            round(document.documentLayout().blockBoundingRect(heading).top()) if heading else 0
        )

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
                spacing.setTopMargin(16)
                spacing.setBottomMargin(6)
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
                style.setBorderBrush(theme.current()["faint"])
                frame.setFormat(style)
        edit.endEditBlock()
        document.markContentsDirty(0, document.characterCount())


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

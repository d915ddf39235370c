"""Shows what the operator must do now: a question, or a step's guidance with its buttons."""

from collections.abc import Callable, Mapping
from functools import partial

from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QApplication, QFrame, QLineEdit

from rig.engine.link import LiveView, LogEvent, Prompt
from rig.gui import widgets as w

Tell = Callable[..., None]

_ARMING_MS = 400  # so that the second half of a double click answers nothing


def guides(live: LiveView) -> bool:
    """Whether the operator works this step. A shaker step's guidance is its alarms."""
    return bool(live.commands and not live.specimens)


class PromptBar(QFrame):
    def __init__(self, tell: Tell) -> None:
        super().__init__()
        self.setProperty("look", "prompt")
        self._tell = tell
        self._showing: object = None
        self.text, self.entry = w.label(look="ask", wrap=True), QLineEdit()
        self.entry.setFixedWidth(220)
        self.refusal = w.notice()
        self.buttons = w.boxed(w.row())
        self._arming = QTimer(self, interval=_ARMING_MS, singleShot=True)
        self._arming.timeout.connect(lambda: self.buttons.setEnabled(True))
        self.entry.returnPressed.connect(self._enter)
        line = w.row(self.text, self.entry, self.buttons, grow=self.text)
        self.setLayout(w.column(line, self.refusal, margin=10))
        self.hide()

    def hear(self, event: LogEvent) -> None:
        """Show why an answer was refused, until the next event."""
        refused = event.kind == "refused-answer"
        w.say(self.refusal, event.message if refused and self.entry.isVisibleTo(self) else "")

    def ask(self, prompt: Prompt, number: int) -> None:
        self.text.setText(prompt.text)
        self.show()
        if self._showing == number:
            return
        answers = {text: partial(self._tell, "answer", number, text) for text in prompt.choices}
        self._offer(number, answers or {"Done": self._enter}, "primary")
        self.buttons.setEnabled(False)
        self._arming.start()
        self.entry.clear()
        hint = f"Value and unit, such as 1.5 {prompt.unit}" if prompt.unit else "Answer or note"
        self.entry.setPlaceholderText(hint)
        self.entry.setVisible(not prompt.choices)
        if self.isVisible():  # keys that are meant for another page must not answer
            self.entry.setFocus()
        QApplication.alert(self)

    def guide(self, live: LiveView, *, paused: bool) -> None:
        self.text.setText("Paused. Press Continue when you are ready." if paused else live.guidance)
        if self._showing != live.commands:
            actions = {v: partial(self._tell, "command", k) for k, v in live.commands.items()}
            self._offer(live.commands, actions, "")
        self.buttons.setEnabled(not paused)
        self.setVisible(guides(live))
        self.entry.hide()

    def _offer(self, showing: object, actions: Mapping[str, Tell], look: str) -> None:
        self._showing, layout = showing, self.buttons.layout()
        assert layout
        if (focused := QApplication.focusWidget()) and self.isAncestorOf(focused):
            self.window().setFocus()  # or it would pass to a button, for a stray key to press
        w.empty(layout)
        for text, action in actions.items():
            layout.addWidget(w.button(text, action, look))

    def _enter(self) -> None:
        if isinstance(self._showing, int) and self.buttons.isEnabled():
            self._tell("answer", self._showing, self.entry.text())

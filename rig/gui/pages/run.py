"""The Run page: choose, check, start, watch, pause, resume."""

from collections.abc import Callable
from functools import partial

from PySide6.QtCore import QSignalBlocker, Signal
from PySide6.QtWidgets import QApplication, QTabWidget, QWidget

from rig.engine.link import LogEvent, Progress, StepFinished, clock_time
from rig.gui import dialogs
from rig.gui import widgets as w
from rig.gui.draw.result import ResultView
from rig.gui.pages.live import LivePane
from rig.gui.pages.log import EventLog
from rig.gui.pages.prompt import PromptBar
from rig.gui.pages.setup import FieldsCard, SetupForm
from rig.gui.pages.steps import StepList
from rig.gui.work.client import ConsoleJob, WorkerClient
from rig.gui.work.messages import CheckedPlan, JobReply, JobUpdate, RunEnding

_LOOKS = {"complete": "good", "failed": "warn"}
_LOST = "BENCH CONTROL LOST"


class RunPage(QWidget):
    """Checks, starts and shows a run. Its `phase` is "setup", "running" or "ended"."""

    changed = Signal()
    starting = Signal()  # so that the Bench page frees the instruments
    review = Signal(str)

    def __init__(self, engine: WorkerClient, background: WorkerClient) -> None:
        super().__init__()
        self._engine, self._background = engine, background
        self.phase, self.status, self.path = "setup", "", ""
        self.plan: CheckedPlan | None = None
        self.ending: RunEnding | None = None
        self.last_simulated = False  # whether the run that `status` describes is simulated
        self._resuming = self._stopping = self._asking = False
        self._pause_text = ""  # empty unless the operator has pressed Pause
        self._check: ConsoleJob | None = None
        self.setup, self.fields, self.steps = SetupForm(), FieldsCard(), StepList()
        self.name, self.about = w.notice(), w.notice()
        self.now, self.left = w.label(look="heading", wrap=True), w.label(look="muted")
        self.bar, self.outcome = w.progress_bar(), w.notice()
        self.start = w.button("Start", self._start, "primary")
        self.pause = w.button("Pause", self._pause)
        self.resume = w.button("Resume…", self._choose_run)
        self.again = w.button("New run", self.check)
        self.open = w.button("Review", lambda: self.review.emit(self.path), "primary")
        self.preflight, self.result = ResultView(), ResultView("Each step's result appears here.")
        self.live, self.prompt, self.log = LivePane(engine.tell), PromptBar(engine.tell), EventLog()
        self.results, self.tabs = w.choices(), QTabWidget()
        self._lay_out()
        for box in (self.setup.sequence.box, self.setup.bench.box):
            box.currentIndexChanged.connect(self.check)
        self.setup.simulate.toggled.connect(self.check)
        self.results.currentIndexChanged.connect(self._show_result)
        self._refresh()

    @property
    def simulated(self) -> bool:
        return self.plan.simulated if self.plan else self.setup.simulate.isChecked()

    @property
    def unsafe(self) -> bool:
        """Whether the last run ended without a confirmed stop."""
        return self.phase == "ended" and not (self.ending and self.ending.safe)

    def check(self) -> None:
        """Check the chosen sequence. Nothing moves."""
        self.setup.name_run()
        files = self.setup.sequence.path, self.setup.bench.path
        self._prepare("jobs:check", *files, self.setup.simulate.isChecked())

    def choose(self, sequence: str) -> None:
        """Check this sequence, even if it is the one that is chosen already."""
        with QSignalBlocker(self.setup.sequence.box):
            self.setup.sequence.choose(sequence)
        self.check()

    def offer_resume(self, path: str) -> None:
        if self.phase != "running":
            self.path = path
            self._prepare("jobs:check_resume", path)

    def note_stop(self) -> None:
        self._stopping = self.phase == "running"

    def _lay_out(self) -> None:
        buttons = w.row(self.start, self.pause, self.open, self.resume, self.again)
        self._meter = w.boxed(w.column(self.now, self.bar, self.left, gap=4))
        parts = self.setup, self.name, self.about, self._meter, buttons, self.steps
        self.tabs.addTab(self.preflight, "Check before the run")
        self.tabs.addTab(self.live, "Live")
        self.results.setMinimumWidth(260)
        self.tabs.addTab(self.result, "Results")
        self.tabs.setCornerWidget(w.boxed(w.row(self.live.tools, self.results)))
        self.tabs.currentChanged.connect(self._show_tools)
        self._show_tools()
        self._log_card = w.boxed(w.column(self.log, margin=4), "card")
        left = w.column((w.card(*parts, grow=self.steps), 5), (self._log_card, 3), gap=10)
        view = w.card(self.tabs)
        main = w.column(self.outcome, self.prompt, self.fields, view, grow=view)
        self.setLayout(w.page((w.boxed(left), 340), w.boxed(main)))

    def _show_tools(self) -> None:
        self.live.tools.setVisible(self.tabs.currentWidget() is self.live)
        self.results.setVisible(self.tabs.currentWidget() is self.result)

    def _prepare(self, name: str, *arguments: object) -> None:
        if self.phase == "running":
            return
        self.phase, self.plan, self._resuming = "setup", None, name == "jobs:check_resume"
        self.preflight.clear("Checking…")
        self.tabs.setCurrentWidget(self.preflight)
        w.say(self.outcome, "")
        self._check = job = ConsoleJob(name, arguments)
        job.done = partial(self._checked, job)
        self._background.start(job)
        self._refresh()

    def _checked(self, job: ConsoleJob, reply: JobReply) -> None:
        if job is not self._check:
            return
        self.plan = plan = reply.value
        self.steps.list_tasks(plan)
        w.say(self.name, plan.name if plan else "", "title")
        w.say(self.about, plan.description if plan else "", "muted")
        if plan is None:
            self.preflight.clear(error=reply.error)
        else:
            self.preflight.draw(plan.check)
            if not self._resuming:
                self.fields.offer(plan.fields)
                self.setup.offer_faults(plan.faults)
        self._refresh()

    def _choose_run(self) -> None:
        if self.phase == "ended":
            self.offer_resume(self.path)
        else:
            dialogs.ask_files(self, "Resume an interrupted run", "*.h5", self.offer_resume)

    def _start(self) -> None:
        plan, setup = self.plan, self.setup
        if plan is None:
            return
        if self._resuming:
            begin = partial(self._begin, plan, self.path, "jobs:resume", self.path, setup.pace)
        elif out := setup.out.text().strip():
            how = self.fields.values(), setup.simulate.isChecked(), setup.pace, setup.faults
            begin = partial(self._begin, plan, out, "jobs:run", plan.texts, out, *how)
        else:
            w.say(self.outcome, "Give the run file a name.")
            return
        self._confirm(plan, begin)

    def _confirm(self, plan: CheckedPlan, begin: Callable[[], None]) -> None:
        if plan.simulated:
            begin()
            return
        steps = ", ".join(name for name, _ in plan.tasks[plan.first_task :][:3])
        question = f"{plan.name}\n\nNext steps: {steps}. The real bench will move. Is it ready?"
        dialogs.confirm(self, question, self.start.text(), begin)

    def _begin(self, plan: CheckedPlan, path: str, name: str, *arguments: object) -> None:
        if plan is not self.plan or self.phase != "setup":
            return  # the choice has changed behind the question
        self.phase, self.path, self.ending, self._stopping = "running", path, None, False
        self.pause.setText("Pause")
        self._pause_text, self.last_simulated = "", plan.simulated
        self.results.clear()
        self.log.clear()
        self.live.clear()
        w.say(self.outcome, "")
        self._show_progress(Progress(0, "Connecting", 0, 1, self._total_s()))
        self.starting.emit()
        self.window().setFocus()
        rescue = plan.texts["bench"], plan.wired
        self._engine.start(ConsoleJob(name, arguments, self._ended, self._watch, rescue))
        self._engine.tell("span", self.live.span.currentData())
        self._refresh()
        self.tabs.setCurrentWidget(self.live)

    def _pause(self) -> None:
        self._pause_text = "" if self._pause_text else "Pausing as soon as possible…"
        self._engine.tell("pause", bool(self._pause_text))
        self.pause.setText("Continue" if self._pause_text else "Pause")

    def _watch(self, update: JobUpdate) -> None:
        w.say(self.outcome, update.trouble, "danger")
        if update.trouble:
            self.status = _LOST
            self.changed.emit()
            return
        if update.progress:
            self.steps.follow(update.progress)
        for message in update.messages:
            if isinstance(message, LogEvent):
                self.log.add(message)
                self.prompt.hear(message)
                paused = message.kind == "pause" and message.message.startswith("Paused")
                if paused and self._pause_text:
                    self._pause_text = "Paused"
            else:
                self._finished(message)
        self.live.watch(update)
        self._asking = update.prompt is not None
        if update.prompt:
            self.prompt.ask(update.prompt, update.prompt_number)
        else:
            self.prompt.guide(self.live.live, paused=self._pause_text == "Paused")
        if update.progress:
            self.pause.setEnabled(not self._stopping)
            self._show_progress(update.progress)

    def _finished(self, finished: StepFinished) -> None:
        self.steps.finish(finished)
        if finished.result:
            self.results.addItem(finished.name, [finished.result])

    def _show_result(self) -> None:
        if chosen := self.results.currentData():
            self.result.draw(chosen[0])
        else:
            self.result.clear()

    def _total_s(self) -> float:
        return sum(seconds for _, seconds in self.plan.tasks) if self.plan else 0.0

    def _show_progress(self, progress: Progress) -> None:
        self.now.setText(progress.label)
        self.left.setText(f"At most {clock_time(progress.left_s)} left")
        w.set_share(self.bar, self._total_s() - progress.left_s, self._total_s())
        state = self._pause_text or f"Running, {clock_time(progress.left_s)} left"
        state = "Waiting for your answer" if self._asking else state
        if (state := "Stopping…" if self._stopping else state) != self.status:
            self.status = state
            self.changed.emit()

    def _ended(self, reply: JobReply) -> None:
        ending = reply.value
        self.prompt.hide()
        self.steps.stop()
        self.live.end()
        if ending is None and self.log.document().isEmpty() and self.status != _LOST:
            self.phase, self.status = "setup", ""
            w.say(self.outcome, w.without_flags(reply.error) or "Stopped before the run began.")
            self.tabs.setCurrentWidget(self.preflight)
        else:
            self.ending = ending or RunEnding("interrupted", reply.error, safe=False)
            self._show_ending(self.ending)
        QApplication.alert(self)
        self._refresh()

    def _show_ending(self, ending: RunEnding) -> None:
        self.phase = "ended"
        self.status = f"Last run {ending.status}" if ending.safe else "STOP NOT CONFIRMED"
        look = _LOOKS.get(ending.status, "bad") if ending.safe else "danger"
        w.say(self.outcome, f"{w.without_flags(str(ending))} The data is in {self.path}.", look)
        if ending.status in _LOOKS and (count := self.results.count()):
            figured = [i for i in range(count) if self.results.itemData(i)[0].figures]
            self.results.setCurrentIndex(figured[-1] if figured else count - 1)
            self.tabs.setCurrentWidget(self.result)

    def _refresh(self) -> None:
        setup, running, ended = (self.phase == name for name in ("setup", "running", "ended"))
        cut_short = bool(ended and self.ending and self.ending.status not in _LOOKS)
        choosing = setup and not self._resuming
        for part in (self.setup, self.fields):
            part.setVisible(choosing)
        self.start.setVisible(setup)
        self.start.setEnabled(self.plan is not None)
        self.start.setText("Resume" if self._resuming else "Start")
        self.pause.setVisible(running)
        self.pause.setEnabled(False)  # until the run listens
        self._meter.setVisible(running)
        self._log_card.setVisible(not setup)
        for tab in (self.live, self.result):  # they hold another run's, or nothing
            self.tabs.setTabVisible(self.tabs.indexOf(tab), not setup)
        self.open.setVisible(ended)
        self.resume.setVisible(cut_short or choosing)
        self.again.setVisible(not running)
        self.again.setText("Check again" if choosing else "New run")
        self.changed.emit()

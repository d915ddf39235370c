"""Vibration Research's VibrationVIEW, through its REST API (version 1.2)."""

import http.client
import json
import math
import os
import re
import threading
import time
from contextlib import closing, suppress
from typing import Any
from urllib.parse import urlencode, urlsplit

import numpy as np
from numpy.typing import NDArray

from drivers.errors import CHECK_CABLE, InstrumentError, link_down
from drivers.instrument import Identity
from drivers.shaker import Controller, ControllerStatus, Demand

_RANDOM_TEST = 2
_FREQUENCY_AXIS, _DEMAND = 100, 190
_LOAD_S = 30.0
_STOP_POLLS, _STOP_POLL_S = 80, 0.05
_MOST_BYTES = 8 << 20


class _Refusal(InstrumentError):
    def __init__(self, message: str, code: str) -> None:
        super().__init__(message, "refused")
        self.code = code


class _RestClient:
    """Calls the API with no proxy and no redirect, so that the key goes to this address only."""

    def __init__(self, address: str, key: str, timeout_s: float) -> None:
        self.name = f"VibrationVIEW at {address}"
        self._url, self._key, self._timeout_s = urlsplit(address), key, timeout_s

    def call(self, method: str, route: str, wait_s: float = 0.0, **arguments: Any) -> Any:
        """Make one request, and return the reply's `data`."""
        status, body = self._exchange(method, route, arguments, max(wait_s, self._timeout_s))
        if 300 <= status < 400:
            raise InstrumentError(f"{self.name} redirects /{route}. Check `address`.", "reply")
        if status == 401:
            hint = "refused the API key. Check" if self._key else "needs a key: set"
            raise InstrumentError(f"{self.name} {hint} api_key_variable.", "refused")
        try:
            reply = json.loads(body, object_hook=self._without_key)
            if status == 200 and reply["success"] is True:
                return dict(reply["data"])
            error = reply["error"]
            if isinstance(error, str):
                error = {"code": error, "message": reply["message"]}
            code, text = self.hidden(error["code"]), self.hidden(error["message"])
        except (ValueError, LookupError, TypeError, RecursionError):
            message = f"{self.name} gave no readable answer to /{route} (HTTP {status})."
            raise InstrumentError(f"{message} Check `address`.", "reply") from None
        raise _Refusal(f"{self.name} refused /{route}: {text} ({code}).", code)

    def hidden(self, text: object) -> str:
        """Hide the API key in a server's text, and shorten the text for the logs."""
        return (str(text).replace(self._key, "(key)") if self._key else str(text))[:200]

    def _without_key(self, data: dict[str, Any]) -> dict[str, Any]:
        return {name: self.hidden(v) if isinstance(v, str) else v for name, v in data.items()}

    def _exchange(
        self, method: str, route: str, arguments: dict[str, Any], wait_s: float
    ) -> tuple[int, str]:
        url = self._url
        kind = http.client.HTTPSConnection if url.scheme == "https" else http.client.HTTPConnection
        path = f"{url.path.rstrip('/') or '/api/v1'}/{route}?{urlencode(arguments)}".rstrip("?")
        headers = {"Authorization": f"Bearer {self._key}"} if self._key else {}
        try:
            # A connection for each call, so that a stop never queues behind a stuck one here.
            with closing(kind(url.netloc, timeout=wait_s)) as connection:
                connection.request(method, path, headers=headers)
                response = connection.getresponse()
                return response.status, response.read(_MOST_BYTES).decode("utf-8", "replace")
        except TimeoutError:
            message = f"{self.name} did not answer /{route} in {wait_s:g} s."
            raise InstrumentError(f"{message} {CHECK_CABLE}", "timeout") from None
        except (OSError, http.client.HTTPException) as error:
            raise link_down(self.name, self.hidden(error)) from None


class VibrationView(Controller):
    def __init__(
        self, address: str, api_key_variable: str | None = None, timeout_s: float = 2.0
    ) -> None:
        self._address, self._key_variable, self._timeout_s = address, api_key_variable, timeout_s
        self._rest = _RestClient(address, "", timeout_s)
        self._may_be_running = False
        self._switching = threading.Lock()

    def open(self) -> Identity:
        self._rest = _RestClient(self._address, self._key(), self._timeout_s)
        serial, version = (
            str(self._result(route, str | int | float))
            for route in ("gethardwareserialnumber", "getsoftwareversion")
        )
        return Identity("Vibration Research", "VibrationVIEW", serial, version)

    def load(self, stored_profile: str) -> None:
        if self._result("isrunning", bool):
            message = f"{self._rest.name} is already running a test. Stop it there first."
            raise InstrumentError(message, "refused")
        reply = self._rest.call("POST", "opentest", _LOAD_S, filename=stored_profile)
        if reply.get("result") is False:
            raise InstrumentError(f"{self._rest.name} cannot open '{stored_profile}'.", "refused")
        if self._result("testtype", int) != _RANDOM_TEST:
            raise InstrumentError(f"'{stored_profile}' is not a random profile.", "refused")

    def demand(self) -> Demand | None:
        try:
            hz, density = self._vector(_FREQUENCY_AXIS), self._vector(_DEMAND)
        except _Refusal as refusal:
            if refusal.code in ("NO_DATA", "NOT_RUNNING"):
                return None
            raise
        if len(hz) < 2 or not density.any():  # a failed read gives one row of zeros, and no error
            return None
        if len(hz) != len(density) or not (np.diff(hz) > 0).all():
            raise InstrumentError(
                f"{self._rest.name} sent a PSD with invalid frequencies.", "reply"
            )
        return Demand(hz, density, self._result("vectorunit", str, vectorenum=_DEMAND))

    def set_level(self, level_db: float) -> bool:
        if not math.isfinite(level_db):
            raise InstrumentError(f"A level of {level_db} dB is refused.", "refused")
        try:
            self._rest.call("POST", "demandmultiplier", value=f"{level_db:.4f}")
        except _Refusal as refusal:
            if refusal.code == "WRONG_TEST_MODE":  # the vendor lists it among the sine routes
                return False
            raise
        # A setter echoes its argument, whatever became of it.
        if not abs((taken := self._result("demandmultiplier", int | float)) - level_db) < 0.05:
            message = f"{self._rest.name} is at {taken:+.2f} dB, not {level_db:+.2f} dB."
            raise InstrumentError(message, "reply")
        return True

    def start(self) -> None:
        with self._switching:
            self._may_be_running = True  # even if the answer is lost
            self._rest.call("POST", "starttest", _LOAD_S)

    def adopt(self) -> None:
        self._may_be_running = True

    def status(self) -> ControllerStatus:
        data = self._rest.call("GET", "allstatus")
        names = ("running", "starting", "changing_level", "open_loop", "aborted")
        flags = [data.get(f"is_{name}") for name in names]
        if not all(isinstance(flag, bool) for flag in flags) or not isinstance(
            words := data.get("status"), dict
        ):
            raise InstrumentError(f"{self._rest.name} gave an incomplete status.", "reply")
        running, starting, changing, open_loop, aborted = map(bool, flags)
        text = f"{words.get('stop_code')} (stop code {words.get('stop_code_index')})"
        return ControllerStatus(
            (running or starting) and not aborted, not (starting or changing), open_loop, text
        )

    def make_safe(self) -> None:
        if not self._may_be_running:
            return
        if self._switching.locked():
            with suppress(InstrumentError):
                self._rest.call("POST", "stoptest")
        with self._switching:
            try:
                self._stop()
            except InstrumentError as error:
                raise InstrumentError(
                    "THE CONTROLLER IS NOT CONFIRMED STOPPED. Stop the test at the controller, "
                    f"or switch the amplifier off. {error}",
                    "unconfirmed-stop",
                ) from None
            self._may_be_running = False

    def close(self) -> None:
        """Do nothing, since no connection stays open between calls."""

    def _stop(self) -> None:
        with suppress(InstrumentError):  # what counts is whether it then stands still
            self._rest.call("POST", "stoptest")
        for poll in range(1, _STOP_POLLS + 1):
            if not self._result("isrunning", bool) and not self._result("isstarting", bool):
                return
            time.sleep(_STOP_POLL_S)
            if poll % 10 == 0:
                with suppress(_Refusal):
                    self._rest.call("POST", "stoptest")
        raise InstrumentError(f"{self._rest.name} says that it is still running.")

    def _key(self) -> str:
        if self._key_variable is None:
            return ""
        key = os.environ.get(self._key_variable, "").strip()
        if not re.fullmatch(r"[!-~]+", key):
            cause = "has a space or an invalid character" if key else "is not set"
            raise InstrumentError(f"The variable that api_key_variable names {cause}.", "refused")
        return key

    def _result(self, route: str, kind: Any, **arguments: Any) -> Any:
        result = self._rest.call("GET", route, **arguments).get("result")
        if not isinstance(result, kind):
            message = f"{self._rest.name} answered /{route} with {self._rest.hidden(result)}."
            raise InstrumentError(message, "reply")
        return result

    def _vector(self, number: int) -> NDArray[np.float64]:
        rows = self._result("vector", list, vectorenum=number, columns=1)
        with suppress(ValueError, TypeError):
            column = np.array(rows, float).reshape(len(rows))
            if np.isfinite(column).all():  # the server sends NaN as null
                return column
        raise InstrumentError(f"{self._rest.name} sent a PSD with invalid values.", "reply")

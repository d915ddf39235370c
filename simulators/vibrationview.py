"""VibrationVIEW's REST server, in front of a controller that drives the simulated shaker."""

import json
import socketserver
import threading
from collections import deque
from collections.abc import Callable, Mapping
from datetime import UTC, datetime
from http.server import BaseHTTPRequestHandler
from typing import Any
from urllib.parse import parse_qsl, urlsplit

import numpy as np
from numpy.typing import ArrayLike

from simulators.line import SERIAL_NUMBER
from simulators.shaker.random_test import RandomTest
from simulators.shaker.signals import Samples, on_log_axes
from simulators.shaker.table import ShakerTable

FAULTS = {
    "controller-abort": "the controller aborts the test by itself",
    "controller-wrong-profile": "the stored profile is 6 dB up from 100 to 200 Hz",
    "controller-fixed-level": "the controller refuses to have its level set",
    "controller-stuck": "the controller ignores a stop",
    "controller-garbled": "one reply is cut short",
    "controller-redirect": "every reply is a redirect",
    "controller-unplugged": "the controller's network cable is pulled",
}
_BASE = "/api/v1"
_LINES = np.arange(2401.0)  # Hz
_STOP_POLL_S = 0.1

Query = Mapping[str, str]


class _RestError(Exception):
    def __init__(self, status: int, code: str, message: str) -> None:
        super().__init__(message)
        self.status, self.code = status, code


class VibrationViewTwin:
    """Answers the REST API from its stored `profiles`. With a `key`, each request must carry it."""

    def __init__(
        self, table: ShakerTable, profiles: Mapping[str, ArrayLike], key: str = ""
    ) -> None:
        self.table, self.test = table, RandomTest(table)
        self.requests: deque[str] = deque(maxlen=1000)
        self._profiles, self._key = profiles, key
        self._open: str | None = None
        self._level_db = 0.0
        self._routes: dict[tuple[str, str], Callable[[Query], Any]] = {
            ("GET", "getsoftwareversion"): lambda _: "2025.3",
            ("GET", "gethardwareserialnumber"): lambda _: SERIAL_NUMBER,
            ("GET", "testtype"): lambda _: 1 if (self._open or "").endswith(".vsp") else 2,
            ("GET", "isrunning"): self._is_running,
            ("GET", "isstarting"): lambda _: self.test.state == "starting",
            ("GET", "allstatus"): self._all_status,
            ("GET", "vector"): self._vector,
            ("GET", "vectorunit"): lambda q: "Hz" if q.get("vectorenum") == "100" else "G²/Hz",
            ("GET", "demandmultiplier"): lambda _: self._level_db,
            ("POST", "demandmultiplier"): self._set_level,
            ("POST", "opentest"): self._open_test,
            ("POST", "starttest"): self._start_test,
            ("POST", "stoptest"): self._stop_test,
        }

    def answer(self, method: str, target: str, authorization: str) -> tuple[int, dict[str, Any]]:
        self.requests.append(f"{method} {target}")
        url = urlsplit(target)
        route = url.path.removeprefix(f"{_BASE}/")
        if self._key and authorization != f"Bearer {self._key}":
            return 401, {"success": False, "error": "Unauthorized", "message": "Invalid API key"}
        if (method, route) not in self._routes and ("POST", route) in self._routes:
            return 405, {"success": False, "error": "Method Not Allowed", "message": "Use POST"}
        stamp = {"timestamp": datetime.now(UTC).isoformat()}
        try:
            if (method, route) not in self._routes:
                raise _RestError(404, "NOT_FOUND", "No such endpoint")
            with self.table.lock:
                self.table.catch_up()
                result = self._routes[method, route](dict(parse_qsl(url.query)))
        except _RestError as failure:
            error = {"code": failure.code, "message": str(failure)}
            return failure.status, {"success": False, "error": error} | stamp
        data = result if isinstance(result, dict) else {"result": result}
        return 200, {"success": True, "message": route, "data": data} | stamp

    def _is_running(self, _: Query) -> bool:
        if self.test.state == "stopping":  # polling takes time, in which the ramp ends
            self.table.clock.sleep(_STOP_POLL_S)
            self.table.catch_up()
        return self.test.running

    def _all_status(self, _: Query) -> dict[str, Any]:
        test = self.test
        words = {"starting": "Starting", "changing": "Running", "running": "Running"}
        return {
            "is_ready": True,
            "is_running": test.running,
            "is_starting": test.state == "starting",
            "is_changing_level": test.state in ("changing", "stopping"),
            "is_hold_level": False,
            "is_open_loop": test.open_loop,
            "is_aborted": test.aborted,
            "can_resume_test": False,
            "status": {"stop_code": words.get(test.state, test.stop_code), "stop_code_index": 0},
        }

    def _stored(self) -> Samples:
        """Return the open profile's breakpoints."""
        if self._open is None:
            raise _RestError(404, "NO_DATA", "No test is open")
        points = np.array(self._profiles[self._open], float)
        if self.table.faults.active("controller-wrong-profile"):
            hz = np.union1d(points[:, 0], np.clip([99, 100, 200, 201], *points[[0, -1], 0]))
            raised = np.where((hz >= 100) & (hz <= 200), 4, 1)
            points = np.column_stack([hz, on_log_axes(hz, points) * raised])
        return points

    def _vector(self, query: Query) -> dict[str, Any]:
        demand = on_log_axes(_LINES, self._stored()) * 10 ** (self._level_db / 10)
        number = query.get("vectorenum", "")
        column = {"100": _LINES, "190": demand}.get(number, np.zeros(1))
        return {"result": column[:, None].tolist(), "rows": len(column), "columns": 1}

    def _set_level(self, query: Query) -> dict[str, Any]:
        if self.table.faults.active("controller-fixed-level"):
            raise _RestError(409, "WRONG_TEST_MODE", "Not available in this test mode")
        try:
            self._level_db = float(query["value"])
        except (KeyError, ValueError):
            raise _RestError(400, "MISSING_PARAMETER", "Missing parameter: value") from None
        self.test.set_level(self._level_db)
        return {"result": self._level_db, "value_set": self._level_db}

    def _open_test(self, query: Query) -> dict[str, Any]:
        if self.test.running:
            raise _RestError(409, "ALREADY_RUNNING", "A test is already running")
        if (name := query.get("filename", "")) not in self._profiles:
            raise _RestError(404, "TEST_NOT_FOUND", f"Test file not found: {name}")
        self._open = name
        return {"result": True, "filepath": name}

    def _start_test(self, _: Query) -> bool:
        if self.test.running:
            raise _RestError(409, "ALREADY_RUNNING", "A test is already running")
        self.test.start(self._stored())
        return True

    def _stop_test(self, _: Query) -> bool:
        if not self.table.faults.active("controller-stuck"):
            self.test.stop("Stop Button Pressed")
        return not self.test.running


class _Handler(BaseHTTPRequestHandler):
    server: "RestServer"
    timeout = 5
    wbufsize = -1  # one packet for headers and body

    def _serve(self) -> None:
        twin = self.server.twin
        faults = twin.table.faults
        if faults.active("controller-unplugged"):
            return
        if faults.active("controller-redirect"):
            twin.requests.append(f"{self.command} {self.path}")
            self.send_response(307)
            self.send_header("Location", "/elsewhere")
            self.end_headers()
            return
        status, reply = twin.answer(self.command, self.path, self.headers.get("Authorization", ""))
        body = json.dumps(reply).encode()
        if faults.take("controller-garbled"):
            body = body[: len(body) // 2]
        self.send_response(status)
        self.send_header("Content-Type", "application/json")
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body)

    do_GET = do_POST = _serve

    def log_message(self, *_: Any) -> None:
        """Keep requests off the terminal."""


class RestServer(socketserver.TCPServer):
    """Serves one request at a time, as the real one does, on a free loopback port."""

    def __init__(self, twin: VibrationViewTwin) -> None:
        super().__init__(("127.0.0.1", 0), _Handler)
        self.twin = twin
        self.address = f"http://127.0.0.1:{self.server_address[1]}{_BASE}"
        threading.Thread(target=self.serve_forever, args=(0.05,), daemon=True).start()

    def close(self) -> None:
        self.shutdown()
        self.server_close()

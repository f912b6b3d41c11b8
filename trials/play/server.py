"""Serves the page and the game to this computer alone."""

import json
import threading
from collections.abc import Callable
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from typing import Any

from mse import MseError
from trials.play.game import Game
from trials.play.record import Record, Run, Runs, parse

LOOPBACK = "127.0.0.1"
LARGEST_REQUEST = 2_000_000

_FOLDER = Path(__file__).parent / "page"
_FILES = {
    "/": ("index.html", "text/html"),
    "/play.css": ("play.css", "text/css"),
    "/play.js": ("play.js", "text/javascript"),
    "/chart.js": ("chart.js", "text/javascript"),
    "/views.js": ("views.js", "text/javascript"),
}
_ACTIONS: dict[str, Callable[[Game, bytes], Any]] = {
    "/opening": lambda game, body: game.opening(),
    "/play": lambda game, body: game.outcome(parse(Run, body)),
    "/record": lambda game, body: game.record(parse(Runs, body)),
    "/replay": lambda game, body: game.replay(parse(Record, body)),
}
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; img-src data:; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}


class Server(ThreadingHTTPServer):
    """Listens on loopback. Port 0 takes any that is free."""

    game: Game

    def __init__(self, port: int = 0) -> None:
        try:
            super().__init__((LOOPBACK, port), _Handler)
        except OSError as error:
            problem = f"port {port} cannot be used ({error.strerror})"
            raise MseError(f"{problem}; choose another, or leave out --port") from None
        self.turn = threading.Lock()
        self.address = f"http://{LOOPBACK}:{self.server_port}/"
        names = (LOOPBACK, "localhost")
        self.hosts = {f"{name}:{self.server_port}" for name in names}
        if self.server_port == 80:
            self.hosts.update(names)


class _Handler(BaseHTTPRequestHandler):
    server: Server
    timeout = 30

    def do_GET(self) -> None:
        path = self.path.partition("?")[0]
        if self._allowed(path in _FILES):
            name, kind = _FILES[path]
            self._send(HTTPStatus.OK, (_FOLDER / name).read_bytes(), kind)

    def do_POST(self) -> None:
        if not self._allowed(self.path in _ACTIONS):
            return
        length = self.headers.get("Content-Length", "0")
        if not (length.isdecimal() and len(length) < 10 and int(length) <= LARGEST_REQUEST):
            self._refuse(HTTPStatus.BAD_REQUEST, "That file is too large to be a record of play.")
            return
        body = self.rfile.read(int(length))
        try:
            with self.server.turn:
                answer = _ACTIONS[self.path](self.server.game, body)
        except MseError as error:
            self._refuse(HTTPStatus.BAD_REQUEST, str(error))
        else:
            self._send(HTTPStatus.OK, json.dumps(answer).encode())

    def _allowed(self, exists: bool) -> bool:
        """Another site can reach loopback through the browser, but not under our Host or Origin."""
        host = self.headers.get("Host", "")
        own = f"http://{host}"
        if host not in self.server.hosts or self.headers.get("Origin", own) != own:
            self._refuse(HTTPStatus.FORBIDDEN, f"Open the game at {self.server.address}")
            return False
        if not exists:
            self._refuse(HTTPStatus.NOT_FOUND, f"There is no such page; open {self.server.address}")
        return exists

    def _refuse(self, status: HTTPStatus, message: str) -> None:
        self._send(status, json.dumps({"error": message}).encode())

    def _send(self, status: HTTPStatus, body: bytes, kind: str = "application/json") -> None:
        self.send_response(status)
        described = {"Content-Type": f"{kind}; charset=utf-8", "Content-Length": str(len(body))}
        for header, value in (_HEADERS | described).items():
            self.send_header(header, value)
        try:
            self.end_headers()
            self.wfile.write(body)
        except ConnectionError:
            self.close_connection = True

    def log_message(self, format: str, *args: Any) -> None:
        """A player has no use for a log of requests."""

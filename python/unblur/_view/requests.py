"""What the page can ask for. A request names a photo only by its number, so no other file can be reached."""

import asyncio
import json
from collections.abc import Awaitable, Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from starlette.background import BackgroundTask
from starlette.concurrency import run_in_threadpool
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, Request
from starlette.responses import FileResponse, PlainTextResponse, Response
from starlette.routing import Route

from .._checks import integer, number
from .._cli.console import printable
from .._cli.outcome import described
from .areas import map_overlay, stroke, subject_at
from .entries import Window
from .gestures import Gesture, checked_points
from .saves import Attempt
from .session import Session
from .uploads import TooLarge
from .worker import Cancelled

LONGEST_BODY, LONGEST_STROKE = 2**20, 2000
# What can be asked about a photo. Each is a method of `Api`.
NAMES = {
    "GET": ("state", "thumbnail", "picture", "area", "blur_map", "result", "archive"),
    "POST": ("open", "search", "paint", "everywhere", "save", "save_all", "cancel", "resume"),
}

Values = Mapping[str, Any]
Endpoint = Callable[[Request], Awaitable[Response]]


@dataclass(frozen=True)
class Asked:
    index: int
    values: Values
    is_given_up: Callable[[], bool]
    """Whether the sender has gone, or no longer wants the answer."""


class Api:
    def __init__(self, session: Session) -> None:
        self.session = session

    def routes(self) -> list[Route]:
        routes = [
            Route("/state", lambda _: _json(self.session.state())),
            Route("/upload", _telling_errors(self.upload), methods=["POST"]),
        ]
        for method, names in NAMES.items():
            for name in names:
                endpoint = _telling_errors(self._on_a_thread(getattr(self, name)))
                routes.append(Route(f"/{{index}}/{name}", endpoint, methods=[method]))
        return routes

    def _on_a_thread(self, work: Callable[[Asked], Response | None]) -> Endpoint:
        async def respond(request: Request) -> Response:
            try:
                index = integer(int(request.path_params["index"]), "photo", 0, len(self.session.entries) - 1)
            except ValueError:
                raise HTTPException(404) from None
            body = await _body(request)
            leaving = asyncio.ensure_future(request.receive())  # after the body, all that can come is the end
            asked = Asked(index, body if request.method == "POST" else request.query_params, leaving.done)
            try:
                return await run_in_threadpool(work, asked) or Response(status_code=204)
            finally:
                leaving.cancel()

        return respond

    async def upload(self, request: Request) -> Response:
        if "transfer-encoding" in request.headers:  # then the declared length would not bind
            raise HTTPException(411)
        name, size = request.query_params["name"], int(request.headers["content-length"])
        path = await self.session.uploads.received(name, size, request.stream())
        return _json({"photo": await run_in_threadpool(self.session.add, path)})

    def state(self, asked: Asked) -> Response:
        state = self.session.state()
        return _json(state | {"photo": self.session.entries[asked.index].details(int(asked.values.get("known", 0)))})

    def result(self, asked: Asked) -> Response:
        entry = self.session.entries[asked.index]
        if not (entry.is_upload and entry.saved):
            raise HTTPException(404)
        return FileResponse(entry.job.target, filename=entry.job.target.name)

    def archive(self, _: Asked) -> Response:
        """The results of the dropped photos in the last Save all."""
        outcomes = dict(self.session.saves.batch.outcomes) if self.session.saves.batch else {}
        saved = [self.session.entries[index] for index, outcome in outcomes.items() if outcome == "saved"]
        path = self.session.uploads.archive(entry.job.target for entry in saved if entry.is_upload)
        return FileResponse(path, filename=path.name, background=BackgroundTask(path.unlink))

    def thumbnail(self, asked: Asked) -> Response:
        if not self.session.entries[asked.index].thumbnail:
            self.session.photos.previewer(asked.index)
        return Response(self.session.entries[asked.index].thumbnail, media_type="image/png")

    def picture(self, asked: Asked) -> Response:
        def progress(*_: object) -> None:
            if asked.is_given_up() or self.session.is_ending:
                raise Cancelled

        values = asked.values
        top, left, rows, columns, step = (int(values[name]) for name in ("top", "left", "rows", "columns", "step"))
        window = Window(top, left, rows, columns, integer(step, "step", 1, 4096))
        try:
            with self.session.worker.giving_way():
                previewer = self.session.photos.previewer(asked.index, keep=True)
                blur, strength = self._try(asked.index, values) if "blur" in values else (None, 1.0)
                picture = previewer.picture(window, blur, strength, "draft" in values, progress)
        except Cancelled:
            return PlainTextResponse("unblur has stopped.", 503)
        return Response(picture, media_type="image/png")

    def area(self, asked: Asked) -> Response | None:
        area = self.session.entries[asked.index].area
        return Response(area.overlay(), media_type="image/png") if area else None

    def blur_map(self, asked: Asked) -> Response:
        with self.session.worker.giving_way():
            previewer = self.session.photos.previewer(asked.index, keep=True)
            return Response(map_overlay(previewer.lengths, previewer.size), media_type="image/png")

    def paint(self, asked: Asked) -> None:
        """One point of the subject's tool is a click, and more are a stroke."""
        tool, previewer = asked.values["tool"], self.session.photos.previewer(asked.index, keep=True)
        if tool == "clear":
            return self.session.paint(asked.index, np.zeros_like)
        if tool not in ("subject", "erase"):
            raise ValueError("the tool must be subject, erase or clear")
        points = checked_points(asked.values["points"], range(1, LONGEST_STROKE), "stroke")
        reach = 100 * max(previewer.size)  # a stroke may leave the photo
        radius = number(asked.values["radius"], "radius", 0.1, reach)
        number(float(np.abs(points).max()), "a point", 0, reach)
        if tool == "subject" and len(points) == 1:
            if not (0 <= points[0].imag <= previewer.size[0] and 0 <= points[0].real <= previewer.size[1]):
                return None
            with self.session.worker.giving_way():
                mark = subject_at(points[0], previewer.lengths, previewer.size)
        else:
            mark = stroke(points, radius, previewer.size)
        return self.session.paint(asked.index, lambda area: area & ~mark if tool == "erase" else area | mark)

    def everywhere(self, asked: Asked) -> None:
        self.session.photos.previewer(asked.index, keep=True)
        self.session.go_everywhere(asked.index, wanted=asked.values["wanted"] is True)

    def open(self, asked: Asked) -> None:
        self.session.open(asked.index, str(asked.values.get("tab", "")))

    def search(self, asked: Asked) -> None:
        size = self.session.photos.previewer(asked.index, keep=True).size
        self.session.search(asked.index, Gesture.checked(asked.values["tool"], asked.values.get("points", []), size))

    def save(self, asked: Asked) -> None:
        self.session.photos.previewer(asked.index, keep=True)
        attempt = self._try(asked.index, asked.values)
        self.session.saves.one(asked.index, attempt, replaces=asked.values.get("replace") is True)

    def save_all(self, asked: Asked) -> None:
        attempts = {}
        for values in asked.values["photos"]:
            index = integer(values["photo"], "photo", 0, len(self.session.entries) - 1)
            attempts[index] = self._try(index, values) if "blur" in values else None
        self.session.saves.many(attempts)

    def cancel(self, asked: Asked) -> None:
        number = int(asked.values["task"]) if "task" in asked.values else None
        self.session.cancel(number, batch="batch" in asked.values)

    def resume(self, _: Asked) -> None:
        self.session.checks_all = True

    def _try(self, index: int, values: Values) -> Attempt:
        entry = self.session.entries[index]
        blur = entry.blurs[integer(int(values["blur"]), "blur", 0, len(entry.blurs) - 1)]
        entry.check_current(blur)
        return blur.at(number(float(values["strength"]), "strength", 1e-3, 1e3))


def _json(values: Values) -> Response:
    """In ASCII, since a name may hold what UTF-8 cannot."""
    return Response(json.dumps(values), media_type="application/json")


def _telling_errors(endpoint: Endpoint) -> Endpoint:
    async def respond(request: Request) -> Response:
        try:
            return await endpoint(request)
        except HTTPException:
            raise
        except FileExistsError as error:
            return PlainTextResponse(printable(f"Replace {error.filename}?"), 409)
        except TooLarge as error:
            return PlainTextResponse(str(error), 413)
        except KeyError as error:
            return PlainTextResponse(f"the request lacks {error}", 400)
        except (OverflowError, RecursionError, ClientDisconnect):
            return PlainTextResponse("the request is out of range, or broken off", 400)
        except Exception as error:
            return PlainTextResponse(printable(described(error)), 400)

    return respond


async def _body(request: Request) -> Values:
    body = b""
    async for piece in request.stream():
        body += piece
        if len(body) > LONGEST_BODY:
            raise HTTPException(413)
    if not isinstance(values := json.loads(body or b"{}"), dict):
        raise TypeError("the request must be a JSON object")
    return values

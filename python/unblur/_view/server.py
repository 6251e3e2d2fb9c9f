"""The page's HTTP interface. A request names a photo only by its number, so no other file can be reached."""

import json
import secrets
from collections.abc import Awaitable, Callable, Mapping
from importlib.resources import files
from typing import Any

from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.datastructures import Headers, MutableHeaders, QueryParams
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import HTMLResponse, JSONResponse, PlainTextResponse, Response
from starlette.routing import Route
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from .._checks import integer, number
from .._cli.console import printable
from .._cli.outcome import described
from .entries import Blur
from .gestures import Gesture
from .preview import Window
from .session import Session
from .worker import Cancelled

LONGEST_BODY = 2**16
HOSTS = ("127.0.0.1", "localhost")
SCRIPTS = ("api.js", "layers.js", "viewer.js", "tools.js", "panel.js", "main.js")

Values = Mapping[str, Any]


def application(session: Session, token: str) -> ASGIApp:
    nonce, api = secrets.token_urlsafe(16), Api(session)
    folder = files(__package__) / "page"
    style, script = ("\n".join((folder / n).read_text("utf-8") for n in names) for names in (["style.css"], SCRIPTS))
    page = (folder / "index.html").read_text("utf-8")
    page = page.replace("<style></style>", f'<style nonce="{nonce}">{style}</style>')
    page = page.replace("<script></script>", f'<script type="module" nonce="{nonce}">{script}</script>')
    routes = [Route("/", lambda _: HTMLResponse(page))]
    for method, names in (("GET", "state thumbnail picture"), ("POST", "open search save cancel resume")):
        for name in names.split():
            routes.append(Route(f"/{{index:int}}/{name}", api.endpoint(getattr(api, name)), methods=[method]))
    return _guarded(Starlette(routes=routes), token, nonce)


def _guarded(inner: ASGIApp, token: str, nonce: str) -> ASGIApp:
    """Other users of this machine lack the token. Other sites lack it too, and cannot pass for this host."""
    policy = f"default-src 'none'; script-src 'nonce-{nonce}'; style-src 'nonce-{nonce}'; img-src 'self' data:; "
    policy += "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
    headers = {"Content-Security-Policy": policy, "Referrer-Policy": "no-referrer", "Cache-Control": "no-store"}

    async def guarded(scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(headers | {"X-Content-Type-Options": "nosniff"})
            await send(message)

        host, given = Headers(scope=scope).get("host", ""), QueryParams(scope["query_string"]).get("token", "")
        is_allowed = host.rsplit(":", 1)[0] in HOSTS and secrets.compare_digest(given.encode(), token.encode())
        refusal = PlainTextResponse("Open the whole address that unblur printed.", 403)
        await (inner if is_allowed else refusal)(scope, receive, send_with_headers)

    return guarded


class Api:
    def __init__(self, session: Session) -> None:
        self.session = session
        self.latest: dict[str, object] = {}
        """For each side of the divider, the picture that was asked for last. Earlier ones are given up."""

    def endpoint(self, work: Callable[[int, Values], Response | None]) -> Callable[[Request], Awaitable[Response]]:
        async def respond(request: Request) -> Response:
            if (index := request.path_params["index"]) >= len(self.session.entries):
                raise HTTPException(404)
            try:
                values = await _body(request) if request.method == "POST" else request.query_params
                return await run_in_threadpool(work, index, values) or Response(status_code=204)
            except FileExistsError as error:
                return PlainTextResponse(printable(f"{error.filename} exists."), 409)
            except KeyError as error:
                return PlainTextResponse(f"the request lacks {error}", 400)
            except (ValueError, TypeError, OverflowError, RecursionError, OSError, MemoryError) as error:
                return PlainTextResponse(printable(described(error)), 400)

        return respond

    def state(self, index: int, values: Values) -> Response:
        return JSONResponse(self.session.state(index, int(values.get("known", 0))))

    def thumbnail(self, index: int, _: Values) -> Response:
        if not self.session.entries[index].thumbnail:
            self.session.previewer(index)
        return Response(self.session.entries[index].thumbnail, media_type="image/png")

    def picture(self, index: int, values: Values) -> Response | None:
        def progress(*_: object) -> None:
            if self.latest[side] is not own or self.session.worker.is_closed:
                raise Cancelled

        side, own = "left" if values.get("side") == "left" else "right", object()
        self.latest[side] = own
        top, left, rows, columns, step = (int(values[name]) for name in ("top", "left", "rows", "columns", "step"))
        window = Window(top, left, rows, columns, integer(step, "step", 1, 4096))
        blur, strength = self._try(index, values) if "blur" in values else (None, 1.0)
        with self.session.worker.giving_way():
            try:
                picture = self.session.previewer(index).picture(window, blur, strength, "draft" in values, progress)
            except Cancelled:
                return None
        return Response(picture, media_type="image/png")

    def open(self, index: int, _: Values) -> None:
        self.session.open(index)

    def search(self, index: int, values: Values) -> None:
        size = self.session.previewer(index).size
        self.session.search(index, Gesture.checked(values["tool"], values.get("points", []), size))

    def save(self, index: int, values: Values) -> None:
        blur, strength = self._try(index, values)
        self.session.saver.check(self.session.entries[index].job, replaces=values.get("replace") is True)
        self.session.save(index, blur, strength)

    def cancel(self, _index: int, _: Values) -> None:
        self.session.cancel()

    def resume(self, _index: int, _: Values) -> None:
        self.session.checks_all = True

    def _try(self, index: int, values: Values) -> tuple[Blur, float]:
        blurs = self.session.entries[index].blurs
        blur = blurs[integer(int(values["blur"]), "blur", 0, len(blurs) - 1)]
        return blur, number(float(values["strength"]), "strength", 1e-3, 1e3)


async def _body(request: Request) -> Values:
    body = b""
    async for piece in request.stream():
        body += piece
        if len(body) > LONGEST_BODY:
            raise HTTPException(413)
    if not isinstance(values := json.loads(body or b"{}"), dict):
        raise TypeError("the request must be a JSON object")
    return values

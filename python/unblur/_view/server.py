"""The page's HTTP server: what it answers, and to whom."""

import secrets
from importlib.resources import files

from starlette.applications import Starlette
from starlette.datastructures import Headers, MutableHeaders, QueryParams
from starlette.responses import HTMLResponse, PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from .access import Access
from .requests import Api
from .session import Session

HOSTS = ("127.0.0.1", "localhost")
SCRIPTS = (
    "api.js",
    "layers.js",
    "viewer.js",
    "pinch.js",
    "overlays.js",
    "tools.js",
    "panel.js",
    "choices.js",
    "folder.js",
    "transfers.js",
    "main.js",
)
REFUSAL = "Open the last address that unblur printed. Each works for a minute after its first use."


def application(session: Session, access: Access) -> ASGIApp:
    nonce, api = secrets.token_urlsafe(16), Starlette(routes=Api(session).routes())
    page = _page(nonce)
    policy = f"default-src 'none'; script-src 'nonce-{nonce}'; style-src 'nonce-{nonce}'; img-src 'self' data: blob:; "
    policy += "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
    headers = {"Content-Security-Policy": policy, "Referrer-Policy": "no-referrer", "Cache-Control": "no-store"}

    def answer(scope: Scope) -> ASGIApp:
        host, secret = Headers(scope=scope).get("host", ""), QueryParams(scope["query_string"]).get("token", "")
        if host.rsplit(":", 1)[0] not in HOSTS:
            return PlainTextResponse(REFUSAL, 403)
        if scope["path"] != "/":
            return api if access.admits(secret) else PlainTextResponse(REFUSAL, 403)
        if access.opens(secret):
            return HTMLResponse(page.replace('data-key=""', f'data-key="{access.key}"'))
        return HTMLResponse(page, 403)  # it holds no secret, and goes on in a browser that has kept the key

    async def guarded(scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(headers | {"X-Content-Type-Options": "nosniff"})
            await send(message)

        await answer(scope)(scope, receive, send_with_headers)

    return guarded


def _page(nonce: str) -> str:
    folder = files(__package__) / "page"
    style, script = ("\n".join((folder / n).read_text("utf-8") for n in names) for names in (["style.css"], SCRIPTS))
    page = (folder / "index.html").read_text("utf-8")
    page = page.replace("<style></style>", f'<style nonce="{nonce}">{style}</style>')
    return page.replace("<script></script>", f'<script type="module" nonce="{nonce}">{script}</script>')

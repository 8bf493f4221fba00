"""The routes, the page and the checks on each request, put together."""

from importlib import metadata
from pathlib import Path
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.staticfiles import StaticFiles

from controller.console import actions, logins, prices, reports, settings, views
from controller.console.context import Context
from controller.console.refusals import Refusal, answer_errors
from controller.console.request_checks import RequestChecks
from controller.plant.northbound import Console

_HERE = Path(__file__).parent
_REFUSALS: dict[int | str, dict[str, Any]] = {
    "4XX": {"model": Refusal, "description": "Refused, and nothing has changed"},
    "503": {"model": Refusal, "description": "The service cannot answer at the moment"},
}


def build_app(context: Context) -> FastAPI:
    app = FastAPI(
        title="Boilerhouse",
        version=metadata.version("boilerhouse"),
        description="Flows are in kg/s, pressures in bar absolute, and null is an unknown value.",
        docs_url=None,  # These two pages load their scripts from the internet.
        redoc_url=None,
        redirect_slashes=False,
        responses=_REFUSALS,
        generate_unique_id_function=lambda route: route.name,
    )
    app.state.context = context
    app.add_middleware(RequestChecks, table=lambda: context.table() or Console())
    answer_errors(app)
    for routes in (logins, views, actions, prices, reports, settings):
        app.include_router(routes.router)
    if context.trip_or_reset:
        app.include_router(actions.demo_router)

    # The files hold no data, so they are open to all.
    page = StaticFiles(directory=_HERE / "page", check_dir=False)
    app.mount("/page", page)
    app.mount("/static", StaticFiles(directory=_HERE.parent / "static"))

    @app.api_route("/", methods=["GET", "HEAD"], include_in_schema=False)
    async def index(request: Request) -> Response:
        return await page.get_response("index.html", request.scope)

    app.openapi()  # It is kept, and takes too long for the scan's loop.
    return app

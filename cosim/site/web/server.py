"""The server of the map page. Its routes are private to that page and may change."""

import dataclasses
import logging
import socket
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any

import flask
from flask import Response, request
from werkzeug.exceptions import HTTPException
from werkzeug.serving import make_server

from cosim.errors import CosimError, InputError
from cosim.inputs.toml_table import flatten
from cosim.power_quality import formatting as verdicts
from cosim.results.folder import REPORT
from cosim.scenario.load import load_plant
from cosim.simulation.run_to_end import run_to_end
from cosim.site import files
from cosim.site.assessment import Assessment, assess
from cosim.site.report import formatting, writer
from cosim.site.scenario_writer import scenario_text
from cosim.site.schema import Site
from cosim.site.web.edits import edit_catalogue
from cosim.site.web.project import Project

HOST = "127.0.0.1"
MAX_UPLOAD = 25 * 10**6
RESULTS = "results"
_PAGE_POLICY = "default-src 'self'; frame-ancestors 'none'; base-uri 'none'; form-action 'none'"
# A report has inline scripts. The sandbox denies them this server's origin.
_REPORT_POLICY = (
    "sandbox allow-scripts allow-downloads; default-src 'none'; frame-ancestors 'none'; "
    "script-src 'unsafe-inline'; style-src 'unsafe-inline'; img-src data: blob:"
)

Route = Callable[[str, str], Callable[[Callable[..., Any]], None]]


def serve(folder: Path, port: int, ready: Callable[[str], object]) -> None:
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder}: is a file; give the folder that holds the site files")
    try:
        listener = socket.create_server((HOST, port))
    except OSError as error:
        raise InputError(
            f"--port {port}: {error.strerror}; choose another, or leave it out"
        ) from None
    logging.getLogger("werkzeug").setLevel(logging.ERROR)
    with listener:
        port = listener.getsockname()[1]
        server = make_server(
            HOST, port, make_app(folder, port), threaded=True, fd=listener.fileno()
        )
        ready(f"http://{HOST}:{port}/")
        server.serve_forever()


def make_app(folder: Path, port: int) -> flask.Flask:
    app = flask.Flask(__name__, static_folder=Path(__file__).with_name("page"), static_url_path="")
    app.config["MAX_CONTENT_LENGTH"] = MAX_UPLOAD
    _guard(app, {f"{HOST}:{port}", f"localhost:{port}"})
    project, lock = Project(folder.absolute()), threading.Lock()

    def route(method: str, rule: str) -> Callable[[Callable[..., Any]], None]:
        """Serialise the routes: CasADi is not thread-safe, and an edit reads before it writes."""

        def register(view: Callable[..., Any]) -> None:
            def locked(**arguments: str) -> Any:
                request.get_data()  # A slow upload must not hold the lock.
                with lock:
                    return view(**arguments) or {}

            app.add_url_rule(rule, f"{method} {rule}", locked, methods=[method])

        return register

    app.add_url_rule("/", "page", lambda: app.send_static_file("index.html"))
    _site_routes(route, project)
    _folder_routes(route, project)
    return app


def _guard(app: flask.Flask, hosts: set[str]) -> None:
    """Refuse requests that another website causes, directly or by DNS rebinding."""

    @app.before_request
    def refuse_other_origins() -> None:
        host, origin = request.headers.get("Host"), request.headers.get("Origin")
        fetched_by = request.headers.get("Sec-Fetch-Site", "none")
        if (
            host not in hosts
            or origin not in (None, f"http://{host}")
            or fetched_by not in ("none", "same-origin")
        ):
            flask.abort(403, "Open the map at the address that `cosim site serve` printed.")
        if request.method not in ("GET", "HEAD") and "X-Cosim" not in request.headers:
            flask.abort(403, "A change must come from the map page.")  # A form cannot add a header.

    @app.after_request
    def restrict(response: Response) -> Response:
        response.headers.setdefault("Content-Security-Policy", _PAGE_POLICY)
        response.headers["X-Content-Type-Options"] = "nosniff"
        response.headers["Cross-Origin-Resource-Policy"] = "same-origin"
        response.headers["Cache-Control"] = "no-store"
        return response

    @app.errorhandler(CosimError)
    def report_error(error: CosimError) -> tuple[dict[str, str], int]:
        return {"error": str(error)}, 400

    @app.errorhandler(HTTPException)
    def refuse(error: HTTPException) -> tuple[dict[str, str], int]:
        large = f"The file is larger than the limit of {MAX_UPLOAD // 10**6} MB."
        return {"error": large if error.code == 413 else str(error.description)}, error.code or 500


def _body_value(name: str, *types: type) -> Any:
    body = request.get_json()
    if not isinstance(body, dict) or type(body.get(name)) not in types:
        flask.abort(400, f"The request has no valid '{name}'.")
    return body.get(name)


def _site_routes(route: Route, project: Project) -> None:
    def assessed(site: str) -> tuple[Site, Assessment]:
        opened, errors = files.open_site(project.path_of(site), None, f"{site}.toml")
        return opened, assess(opened, errors)

    @route("POST", "/api/sites")
    def add() -> Any:
        place = (round(_body_value(key, int, float)) for key in "xy")
        return {"id": project.add_site(_body_value("river", str), *place)}

    @route("GET", "/api/sites/<site>")
    def show(site: str) -> Any:
        project.path_of(site)
        raw = project.sites()[site]
        shown: dict[str, Any] = {
            "values": {} if isinstance(raw, str) else {k: _text(v) for k, v in flatten(raw)}
        }
        try:
            _, assessment = assessed(site)
        except InputError as error:
            return shown | {"errors": [p.removeprefix(f"{site}.toml: ") for p in error.problems]}
        return shown | {
            "headline": formatting.headline(assessment),
            "feasible": assessment.plant is not None,
            "warnings": assessment.warnings,
            "tables": [*map(dataclasses.asdict, formatting.assessment_tables(assessment))],
            "choices": [
                candidate.name for candidate in assessment.offers if candidate.status == "fits"
            ],
        }

    @route("PATCH", "/api/sites/<site>")
    def change(site: str) -> None:
        project.change_site(site, _body_value("changes", dict))

    @route("DELETE", "/api/sites/<site>")
    def delete(site: str) -> None:
        project.delete_site(site)

    @route("PUT", "/api/sites/<site>/record")
    def attach(site: str) -> None:
        project.attach_record(site, request.args.get("name", "record"), request.get_data() or None)

    @route("POST", "/api/sites/<site>/simulate")
    def simulate(site: str) -> Any:
        opened, assessment = assessed(site)
        if not assessment.plant:
            raise InputError(formatting.headline(assessment))
        out = project.folder / RESULTS / f"{site}-plant"
        files.save(
            out / "scenario.toml", scenario_text(opened, assessment).encode(errors="replace")
        )
        plant = load_plant(out / "scenario.toml", shown=f"{RESULTS}/{out.name}/scenario.toml")
        summary = run_to_end(plant, out, None)
        assert summary.verdict
        assert plant.experiment.limits
        message = summary.error or verdicts.headline(summary.verdict, plant.experiment.limits)
        return {"message": message, "status": summary.verdict.status}

    @route("POST", "/api/sites/<site>/report")
    def write_report(site: str) -> None:
        writer.write(assessed(site)[1], project.folder / RESULTS / site)

    @route("GET", "/reports/<site>/<any(site, plant):kind>")
    def read_report(site: str, kind: str) -> Response:
        name = project.path_of(site).stem + "-plant" * (kind == "plant")
        response = flask.send_from_directory(project.folder / RESULTS / name, REPORT)
        response.headers["Content-Security-Policy"] = _REPORT_POLICY
        return response


def _folder_routes(route: Route, project: Project) -> None:
    @route("GET", "/api/folder")
    def overview() -> Any:
        sites, errors = [], []
        try:
            rivers = {name: river.map for name, river in project.rivers().items()}
        except InputError as error:
            rivers, errors = {}, [str(error)]
        for name, raw in project.sites().items():
            if isinstance(raw, str):
                errors.append(raw)
                continue
            place = raw["map"] if isinstance(raw.get("map"), dict) else {}
            position = {
                k: place[k]
                for k in "xy"
                if type(place.get(k)) in (int, float) and abs(place[k]) < 1e9
            }
            rivers.setdefault(river := str(place.get("river", "")), None)
            sites.append(
                {"id": name, "name": str(raw.get("name") or name), "river": river, **position}
            )
        listed = [{"name": name, "map": picture} for name, picture in rivers.items()]
        return {"folder": str(project.folder), "rivers": listed, "sites": sites, "errors": errors}

    @route("POST", "/api/rivers")
    def add_river() -> None:
        project.add_river(_body_value("name", str))

    @route("GET", "/api/map")
    def picture() -> Response:
        content, suffix = project.picture_of(request.args["river"])
        return Response(content, mimetype=f"image/{suffix[1:].replace('jpg', 'jpeg')}")

    @route("PUT", "/api/map")
    def set_picture() -> None:
        project.set_picture(request.args["river"], request.get_data())

    @route("GET", "/api/catalogue")
    def plants() -> Any:
        return project.catalogue()

    @route("POST", "/api/catalogue")
    def edit_plant() -> None:
        changes = _body_value("changes", dict, type(None))
        cells = None if changes is None else {key: str(value) for key, value in changes.items()}
        edit_catalogue(project.folder, _body_value("name", str, type(None)), cells)


def _text(value: object) -> str:
    return ", ".join(map(str, value)) if isinstance(value, list) else str(value)

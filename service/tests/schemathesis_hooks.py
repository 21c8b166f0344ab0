"""Points most generated requests at a program, a session and a job that exist."""

import itertools
import os

import requests
import schemathesis

SERVER, PROGRAM = os.environ["SERVER"], os.environ["PROGRAM"]
turns = itertools.count()


def session():
    # An earlier request may have deleted it.
    requests.post(f"{SERVER}/v1/sessions", json={"program": PROGRAM, "id": "target"})
    return "target"


def job():
    return requests.post(f"{SERVER}/v1/programs/{PROGRAM}/jobs", data="Add(1);").json()["id"]


def program():
    return PROGRAM


EXISTING = {"/v1/programs/{id}": program, "/v1/sessions/{id}": session, "/v1/jobs/{id}": job}


@schemathesis.hook
def before_call(context, case, kwargs):
    turn = next(turns) % 4
    # A bulk deletion would take away the session that keeps the program from being deleted.
    if turn == 0 or case.path == "/v1/bulk/delete":
        return
    for prefix, existing in EXISTING.items():
        if case.path.startswith(prefix):
            case.path_parameters["id"] = existing()
    if isinstance(case.body, dict) and isinstance(case.body.get("program"), str):
        case.body["program"] = PROGRAM
    # A random trace names no input of the program, so the other options would never be used.
    if turn == 1 and case.method.upper() == "POST" and case.path.endswith(("/replay", "/jobs")):
        case.body, case.media_type = {"traces": [[{"values": {"Add": 1}}, {}]]}, "application/json"
        options = (case.query or {}).items()
        case.query = {name: value for name, value in options if name in ("output", "validate", "coverage")}

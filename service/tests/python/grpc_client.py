"""Generates a stock grpcio client from proto/, and calls every method of a running service.

Usage: grpc_client.py PROTO_FOLDER HOST:PORT API_KEY
"""

import pathlib
import sys
import tempfile
import time

import grpc
from google.rpc import error_details_pb2
from grpc_health.v1 import health_pb2, health_pb2_grpc
from grpc_reflection.v1alpha.proto_reflection_descriptor_database import (
    ProtoReflectionDescriptorDatabase,
)
from grpc_status import rpc_status
from grpc_tools import protoc

PROTO, ADDRESS, KEY = sys.argv[1:]

with tempfile.TemporaryDirectory() as generated:
    files = [str(path) for path in pathlib.Path(PROTO).glob("lockstep/v1/*.proto")]
    options = [f"-I{PROTO}", f"--python_out={generated}", f"--grpc_python_out={generated}"]
    assert protoc.main(["protoc", "--fatal_warnings", *options, *files]) == 0
    sys.path.insert(0, generated)
    from lockstep.v1 import lockstep_pb2 as pb
    from lockstep.v1 import lockstep_pb2_grpc

SOURCE = b"""module Double:
input A, N: integer;
output O, Twice: integer;
loop
  present A then emit O end;
  present N then emit Twice(2 * ?N) end;
  pause
end
end module"""

channel = grpc.insecure_channel(ADDRESS, options=[("grpc.enable_http_proxy", 0)])
stub = lockstep_pb2_grpc.LockstepStub(channel)
METHODS = pb.DESCRIPTOR.services_by_name["Lockstep"].methods_by_name
called = set()


def call(method, *messages, **fields):
    """Sends the messages on a stream, or else one request with these fields."""
    called.add(method)
    request = getattr(pb, METHODS[method].input_type.name)
    sent = (request(**message) for message in messages) if messages else request(**fields)
    return getattr(stub, method)(sent, metadata=[("authorization", f"Bearer {KEY}")], timeout=60)


def refusal(method, **fields):
    """The gRPC code and the Problem of a call that fails."""
    try:
        call(method, **fields)
    except grpc.RpcError as error:
        problem, info = pb.Problem(), error_details_pb2.ErrorInfo()
        details = rpc_status.from_call(error).details
        assert details[0].Unpack(problem) and details[1].Unpack(info)
        assert dict(error.trailing_metadata())["lockstep-code"] == problem.code
        return error.code(), problem
    raise AssertionError(f"{method} succeeded")


def programs():
    created = call("CreateProgram", files=[{"name": "double.strl", "content": SOURCE}])
    program = created.program.id
    assert [signal.name for signal in call("GetProgram", program=program).inputs] == ["A", "N"]
    assert [each.id for each in call("ListPrograms").programs] == [program]
    assert call("GetSource", program=program).files[0].content == SOURCE
    assert call("UpdateProgram", program=program, deadline_micros=50).deadline_micros == 50
    assert "abro" in [example.name for example in call("ListExamples").examples]

    # Far more than fits in the 8 KiB of trailers that grpcio takes.
    wrong = "module M: " + "".join(f"emit S{n}; % {'é' * 200}\n" for n in range(50)) + "end module"
    code, problem = refusal("CreateProgram", files=[{"name": "é.strl", "content": wrong.encode()}])
    assert (code, problem.code) == (grpc.StatusCode.INVALID_ARGUMENT, "invalid-program")
    assert problem.abridged and problem.diagnostics[0].place.line == 1
    return program


def reactions(program):
    assert call("CreateSession", program=program, id="one").id == "one"
    step = {"session": "one", "inputs": {"names": ["A"], "values": {"N": {"integer_value": -4}}}}
    outputs = call("React", step=step).outputs
    assert (outputs.names, outputs.values["Twice"].integer_value) == (["O", "Twice"], -8)
    code, problem = refusal("React", step={"session": "one", "instant": 7})
    assert (code, problem.instant) == (grpc.StatusCode.ABORTED, 1)

    steps = [{"session": name, "inputs": {"bits": b"\x01"}} for name in ("one", "nobody")]
    good, bad = call("ReactBatch", steps=steps, output_form=pb.SIGNAL_FORM_BITS).results
    assert (good.reaction.outputs.bits, bad.problem.code) == (b"\x01", "session-not-found")
    results = call("ReactStream", *[{"step": step}] * 100)
    assert [result.reaction.instant for result in results] == list(range(2, 102))

    call("CreateSession", program=program, id="two", instances=2)
    column = b"".join(number.to_bytes(4, "little") for number in (0, 21))
    inputs = {"layout": pb.LAYOUT_ROWS, "data": b"\x01\x02" + column}
    data = call("ReactMatrix", session="two", inputs=inputs).outputs.data
    assert (data[:2], int.from_bytes(data[6:], "little")) == (b"\x01\x02", 42)


def sessions(program):
    assert call("GetSession", session="one").instant == 102
    assert call("GetState", session="one").pauses[0].line == 7
    snapshot = call("GetSnapshot", session="one").data
    assert call("ForkSession", session="one", id="fork").instant == 102
    assert call("ResetSession", session="one").instant == 0
    assert call("RestoreSession", session="one", snapshot=snapshot).instant == 102
    ids = call("CreateSessions", program=program, count=3).ids
    assert len(call("ListSessions", program=program).sessions) == 6
    assert call("ResetSessions", ids=ids).count == 3
    assert call("ResetProgram", program=program).count == 6
    call("DeleteSession", session="fork")
    assert call("DeleteSessions", program=program).count == 5


def replays(program):
    options = {"program": program}
    first = {"options": options, "output_format": pb.TRACE_FORMAT_ESO, "data": b"A; N("}
    *parts, last = call("Replay", first, {"data": b"3);"})
    replayed = b"".join(part.data for part in parts)
    assert b"Twice(6)" in replayed and dict(last.summary.output_counts) == {"O": 1, "Twice": 1}

    job = call("SubmitJob", {"options": options, "data": b"A; N(3);", "last": True}).id
    for _ in range(600):
        if call("GetJob", job=job).status != pb.JOB_STATUS_RUNNING:
            break
        time.sleep(0.1)
    results = call("GetJobResults", job=job, output_format=pb.TRACE_FORMAT_ESO)
    assert b"".join(part.data for part in results) == replayed
    assert call("CancelJob", job=job).status == pb.JOB_STATUS_DONE
    call("DeleteJob", job=job)
    assert not call("ListJobs").jobs


def analysis(program):
    assert call("Explain", program=program, trace=[{"names": ["A"]}]).outputs == ["O"]
    assert call("Check", program=program).verdict == pb.VERDICT_PROVED
    assert call("GetStats").programs[0].name == "Double"
    assert not call("ListReproducers").reproducers
    for method in ("GetReproducer", "DeleteReproducer"):
        assert refusal(method, reproducer="none")[0] == grpc.StatusCode.NOT_FOUND


def standard_services():
    reply = health_pb2_grpc.HealthStub(channel).Check(health_pb2.HealthCheckRequest())
    assert reply.status == health_pb2.HealthCheckResponse.SERVING
    reflection = ProtoReflectionDescriptorDatabase(channel)
    assert {"lockstep.v1.Lockstep", "grpc.health.v1.Health"} <= set(reflection.get_services())
    assert reflection.FindFileContainingSymbol("lockstep.v1.Step").name.endswith("reactions.proto")


program = programs()
for part in (reactions, sessions, replays, analysis):
    part(program)
call("DeleteProgram", program=program)
standard_services()
assert called == set(METHODS), set(METHODS) - called

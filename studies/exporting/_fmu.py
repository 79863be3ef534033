"""The exported C as an FMI 2.0 co-simulation unit: its source, and a binary if one can be built."""

import io
import shutil
import subprocess
import sys
import tempfile
import uuid
import warnings
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from studies.exporting._ascii import spelled
from studies.exporting._c import rendered
from studies.exporting._record import Record

_MODEL = "cacc_controller"
_COMPILED = ("cacc_fmu.c", "cacc_controller.c", "cacc_receiver.c")
# The standard's folder and the library's ending, by `sys.platform`.
_PLATFORMS = {"linux": ("linux", "so"), "darwin": ("darwin", "dylib"), "win32": ("win", "dll")}
_FLAGS = ("-std=c99", "-O2", "-shared", "-fPIC", "-fvisibility=hidden")
_MAX_COMPILE_SECONDS = 120


class Variable(NamedTuple):
    name: str
    is_input: bool
    type: str
    unit: str
    description: str
    start: float = 0


_VARIABLES = (
    Variable("gap", True, "Real", "m", "From bumper to bumper"),
    Variable("relative_speed", True, "Real", "m/s", "Positive when the gap opens"),
    Variable("speed", True, "Real", "m/s", "Of this car"),
    Variable("acceleration", True, "Real", "m/s2", "Of this car"),
    Variable("message", True, "Real", "m/s2", "The newest from the car directly in front"),
    Variable("received", True, "Boolean", "", "False while no new message arrives", start=True),
    Variable("restart", True, "Boolean", "", "Starts afresh, in steady following", start=False),
    Variable("command", False, "Real", "m/s2", "For the driveline; not cut to any limit"),
    Variable("hold", False, "Boolean", "", "The brakes must keep the car standing", start=False),
    Variable("fault", False, "Boolean", "", "A measurement is not finite", start=False),
    Variable("used_message", False, "Real", "m/s2", "What the receiver gives the law"),
    Variable("state", False, "Integer", "", "0 off, 1 active, 2 alarm, 3 timed out, 4 bad speed"),
)


def fmu_files(record: Record, c_files: Mapping[str, bytes]) -> dict[str, bytes]:
    sentences = [*(f"WARNING: {text}" for text in record["warnings"]), record["verdict"]["summary"]]
    headers = c_files["cacc_receiver.h"] + c_files["cacc_controller.h"]
    names = record | {
        "model": _MODEL,
        "guid": f"{{{uuid.uuid5(uuid.NAMESPACE_OID, headers.decode('ascii'))}}}",
        "description": spelled(" ".join([*sentences, "See sources/cacc_receiver.h."])),
        "variables": _VARIABLES,
        "compiled": _COMPILED,
    }
    sources = dict(c_files) | {
        name: rendered(f"fmu/{name}", names) for name in ("cacc_fmu.c", "cacc_fmi_types.h")
    }
    members = {
        "modelDescription.xml": rendered("fmu/modelDescription.xml", names),
        **{f"sources/{name}": content for name, content in sources.items()},
        **_binary(sources),
    }
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, content in members.items():
            # With the default date, so that the same design gives the same file.
            member = zipfile.ZipInfo(name)
            member.external_attr = 0o100644 << 16
            archive.writestr(member, content, zipfile.ZIP_DEFLATED)
    return {f"{_MODEL}.fmu": buffer.getvalue()}


def _binary(sources: Mapping[str, bytes]) -> dict[str, bytes]:
    compiler = next(filter(None, map(shutil.which, ("cc", "gcc", "clang"))), None)
    if compiler is None or sys.platform not in _PLATFORMS:
        return _without_binary("there is no cc, gcc or clang for this platform")
    system, ending = _PLATFORMS[sys.platform]
    library = f"{_MODEL}.{ending}"
    with tempfile.TemporaryDirectory() as folder:
        for name, content in sources.items():
            Path(folder, name).write_bytes(content)
        command = [compiler, *_FLAGS, "-DCACC_WITHOUT_FMI_HEADERS", *_COMPILED, "-o", library]
        try:
            subprocess.run(
                command, cwd=folder, capture_output=True, check=True, timeout=_MAX_COMPILE_SECONDS
            )
            built = Path(folder, library).read_bytes()
        except (OSError, subprocess.SubprocessError):
            return _without_binary(f"{compiler} could not build it")
    return {f"binaries/{system}{64 if sys.maxsize > 2**32 else 32}/{library}": built}


def _without_binary(cause: str) -> dict[str, bytes]:
    warnings.warn(
        f"The FMU holds its source and no binary, as {cause}. Let the importer compile it, or "
        "install a C compiler with its headers and export again.",
        stacklevel=2,
    )
    return {}

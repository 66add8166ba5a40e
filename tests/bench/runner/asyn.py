"""Compiles asyn's side against the built trees that ASYN and EPICS_BASE name."""

import functools
import os
import platform
import re
from pathlib import Path

from .processes import PROGRAMS, ROOT, Failure, run

SOURCES = ROOT / "tests" / "bench"
PARTS = {"calls": ["asyn/calls.cpp", "instrument.c"], "ioc": ["asyn/ioc_asyn.cpp", "ioc.c"]}


def is_wanted() -> bool:
    return bool(os.environ.get("ASYN") and os.environ.get("EPICS_BASE"))


def version() -> str:
    header = (Path(os.environ["ASYN"]) / "include" / "asynDriver.h").read_text()
    return ".".join(re.findall(r"#define ASYN_(?:VERSION|REVISION) +(\d+)", header))


@functools.cache
def program(name: str) -> Path:
    asyn, base = (Path(os.environ[variable]).resolve() for variable in ("ASYN", "EPICS_BASE"))
    arch = os.environ.get("EPICS_HOST_ARCH", f"linux-{platform.machine()}")
    libraries = [asyn / "lib" / arch / "libasyn.so"]
    libraries += [base / "lib" / arch / f"lib{library}.so" for library in ("dbRecStd", "dbCore", "ca", "Com")]
    for library in libraries:
        if not library.exists():
            raise Failure(f"there is no {library}; ASYN and EPICS_BASE must name built trees")
    includes = [asyn / "include", base / "include", base / "include/os/Linux", base / "include/compiler/gcc"]
    flags = ["-O2", "-g", "-Wall", "-Wextra", "-D_GNU_SOURCE", "-DUSE_TYPED_RSET", "-DUSE_TYPED_DSET"]
    flags += [f'-DEPICS_DBD_DIR="{base}/dbd"', f'-DASYN_DBD_DIR="{asyn}/dbd"', *(f"-isystem{i}" for i in includes)]
    # The record types are found by name at run time, so the linker would drop their library.
    flags += ["-Wl,--no-as-needed", *(f"-Wl,-rpath,{folder}" for folder in {each.parent for each in libraries})]
    path = PROGRAMS / f"asyn-{name}"
    sources = [SOURCES / part for part in [*PARTS[name], "harness.c"]]
    run(os.environ.get("CC", "gcc"), *flags, *sources, *libraries, "-lstdc++", "-o", path)
    return path

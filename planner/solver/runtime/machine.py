"""This computer as LLVM's target, and machine code for it."""

from collections.abc import Iterable
from contextlib import suppress
from functools import cache, partial
from typing import Any

import llvmlite.binding as llvm

from planner.solver.runtime.jit import KERNELS, NATIVE

_engines: list[Any] = []  # which own the code


def entry_symbol(name: str) -> str:
    return f"{name}.entry"


@cache
def processor() -> tuple[str, str, str]:
    """Its system, its name and its features."""
    features = ""
    with suppress(RuntimeError):  # LLVM cannot tell on every system
        features = llvm.get_host_cpu_features().flatten()
    return llvm.get_process_triple(), llvm.get_host_cpu_name(), features


def target_machine() -> Any:
    """With the options of numba's own just-in-time code."""
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    triple, name, features = processor()
    target = llvm.Target.from_triple(triple)
    relocation = "static" if target.name.startswith("x86") else "pic" if target.name.startswith("ppc") else "default"
    return target.create_target_machine(name, features, 2, relocation, "jitdefault", jit=True)


def load_objects(objects: Iterable[bytes]) -> None:
    """Make every entry callable."""
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), target_machine())
    for code in objects:
        engine.add_object_file(llvm.ObjectFileRef.from_data(code))
    engine.finalize_object()
    _engines.append(engine)
    for kernel in KERNELS:
        if address := engine.get_function_address(entry_symbol(kernel.name)):
            kernel.compiled = partial(kernel.call_native, NATIVE(address))

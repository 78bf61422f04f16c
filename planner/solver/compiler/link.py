"""Bitcode to machine code, for some of the entries with all that they call."""

from collections.abc import Collection, Iterable

import llvmlite.binding as llvm

from planner.solver.runtime.machine import entry_symbol, target_machine


def link(bitcodes: Iterable[bytes], entries: Collection[str]) -> bytes:
    machine, (module, *others) = target_machine(), map(llvm.parse_bitcode, bitcodes)
    for other in others:
        module.link_in(other)
    exported = set(map(entry_symbol, entries))
    for value in (*module.functions, *module.global_variables):
        if not value.is_declaration and value.name not in exported:
            value.linkage = "internal"
    # The kernels' loops are short and full of branches, so unrolling and vectorising them only costs time.
    tuning = llvm.create_pipeline_tuning_options(speed_level=2)
    tuning.loop_unrolling = tuning.loop_vectorization = tuning.loop_interleaving = tuning.slp_vectorization = False
    builder, pruning = llvm.create_pass_builder(machine, tuning), llvm.create_new_module_pass_manager()
    pruning.add_global_dead_code_eliminate_pass()
    pruning.run(module, builder)
    builder = llvm.create_pass_builder(machine, tuning)
    builder.getModulePassManager().run(module, builder)
    return bytes(machine.emit_object(module))

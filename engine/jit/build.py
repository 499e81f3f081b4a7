"""The compiling process. Numba translates each function alone, and LLVM links and optimises them."""

import sys
from functools import partial
from pathlib import Path
from typing import Any

import llvmlite.binding as llvm
import numba
from numba.extending import intrinsic

from engine.jit import library, lowering
from engine.jit.functions import Compiled
from engine.jit.kinds import SCALARS, Lanes

NUMBA_OPTIONS = {"error_model": "numpy", "_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}


def translate(functions: list[Compiled]) -> Any:
    """One module, in which the functions that are not among these are only declared."""
    for function in library.FUNCTIONS:
        signature = lowering.signature_of(function.source)
        lowering.register_intrinsic(function, signature, partial(_call, function.symbol, signature))
        llvm.add_symbol(function.symbol, 1)  # Numba links what it compiles, though it is never run here
    module = llvm.parse_assembly("")
    for function in functions:
        signature = lowering.signature_of(function.source)
        module.link_in(_translated(function.source, signature, function.symbol))
        if _takes_settings(function):
            module.link_in(_with_settings(function, signature))
    return module


def _call(symbol: str, signature: Any, context: Any, builder: Any, values: Any) -> Any:
    return lowering.call_native(context, builder, symbol, signature, values)


def _translated(source: Any, signature: Any, symbol: str) -> Any:
    (result,) = numba.njit(signature, **NUMBA_OPTIONS)(source).overloads.values()
    module = llvm.parse_assembly(result.library.get_llvm_str())
    module.get_function(result.fndesc.mangled_name).name = symbol
    return module


def _takes_settings(function: Compiled) -> bool:
    owner, *others = function.parameters
    plain = function.result is None and all(each in SCALARS for each in others)
    return plain and hasattr(owner, "settings") and not function.source.__module__.startswith("engine.kernel")


def _with_settings(function: Compiled, signature: Any) -> Any:
    @intrinsic
    def spread(_: Any, owner: Any, settings: Any) -> Any:
        def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
            data = builder.extract_value(values[1], 0)
            numbers = [
                context.cast(
                    builder, builder.load(builder.gep(data, [lowering.WORD(at)])), numba.float64, kind
                )
                for at, kind in enumerate(signature.args[1:])
            ]
            return _call(function.symbol, signature, context, builder, [values[0], *numbers])

        return numba.none(owner, settings), emit

    symbol = function.symbol + library.WITH_SETTINGS
    return _translated(lambda owner: spread(owner, owner.settings), numba.none(signature.args[0]), symbol)


def link(parts: list[bytes]) -> bytes:
    """The object file."""
    machine = library.target_machine()
    module = llvm.parse_assembly("")
    module.triple = machine.triple
    module.data_layout = str(machine.target_data)
    for part in parts:
        module.link_in(llvm.parse_bitcode(part))
    # Python cannot pass lanes, so a function of lanes is needed only inside its callers.
    called = {each.symbol for each in library.FUNCTIONS if Lanes not in (*each.parameters, each.result)}
    for item in (*module.functions, *module.global_variables):
        if not item.is_declaration and item.name.removesuffix(library.WITH_SETTINGS) not in called:
            item.linkage = llvm.Linkage.internal
    tuning = llvm.create_pipeline_tuning_options(speed_level=2)
    # The long loops are in lanes already. The others are over a few parameters, and would only swell.
    tuning.loop_vectorization = tuning.loop_unrolling = tuning.slp_vectorization = False
    passes = llvm.create_pass_builder(machine, tuning)
    passes.getModulePassManager().run(module, passes)
    return bytes(machine.emit_object(module))


def main() -> None:
    """`OUTPUT translate NUMBER COUNT` does one share of the functions, and `OUTPUT link PART…` joins them."""
    output, task, *rest = sys.argv[1:]
    if task == "translate":
        content = translate(library.FUNCTIONS[int(rest[0]) :: int(rest[1])]).as_bitcode()
    else:
        content = link([Path(part).read_bytes() for part in rest])
    Path(output).write_bytes(content)


if __name__ == "__main__":
    main()

"""Spare the compiler work that our kernels have no use for.

numba optimises every function, with all that it calls, and makes machine code of it. For a kernel that
Python never calls both are wasted, once for each level of nesting. It also unrolls every loop, which triples
the code of loops that are short and already written on lanes, and tests every index for being negative, which
none of ours is. The hooks are private to numba: if a version lacks them, kernels are compiled the usual way.
"""

from types import SimpleNamespace
from typing import Any

from llvmlite import binding, ir
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

_HOOKS = (
    "_optimize_final_module",
    "_finalize_final_module",
    "_finalize_dynamic_globals",
    "_ensure_finalized",
)


def _wraps_around(instruction: Any) -> bool:
    """Whether it is numba's `index + length if index < 0 else index`, for an index that is not a constant."""
    if not isinstance(instruction, ir.SelectInstr):
        return False
    test, wrapped, index = instruction.operands
    is_sum = getattr(wrapped, "opname", "") == "add" and wrapped.operands[0] is index
    is_test = getattr(test, "op", "") == "slt" and test.operands[0] is index
    return is_sum and is_test and not isinstance(index, ir.Constant)


class _Library(JITCodeLibrary):
    def add_ir_module(self, module: Any) -> None:
        blocks = (block for function in module.functions for block in function.blocks)
        for instruction in (each for block in blocks for each in block.instructions if _wraps_around(each)):
            instruction.replace_usage(instruction.operands[0], ir.IntType(1)(0))
        super().add_ir_module(module)


class _LinkOnlyLibrary(_Library):
    def add_ir_module(self, module: Any) -> None:
        for function in module.functions:
            if not function.is_declaration and "alwaysinline" not in function.attributes:
                function.attributes.add("noinline")
                # Or a vector that leaves its register would straddle two cache lines.
                function.attributes.alignstack = 64
        super().add_ir_module(module)

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalize_dynamic_globals()
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0

    @property
    def codegen(self) -> Any:
        """numba asks for it to store a Python environment in the machine code, of which there is none."""
        return SimpleNamespace(set_env=lambda name, environment: None)


class _PlainLoopsLibrary(_Library):
    def _optimize_final_module(self) -> None:
        options = binding.create_pipeline_tuning_options(speed_level=2)
        options.loop_unrolling = options.loop_vectorization = options.loop_interleaving = False
        passes = binding.create_pass_builder(self._codegen._tm, options)
        passes.getModulePassManager().run(self._final_module, passes)


class _Compiler(Compiler):
    library_class: Any

    def __init__(self, *arguments: Any, **keywords: Any) -> None:
        super().__init__(*arguments, **keywords)
        codegen = self.state.targetctx.codegen()
        has_hooks = all(hasattr(JITCodeLibrary, hook) for hook in _HOOKS) and hasattr(codegen, "_tm")
        if has_hooks and hasattr(binding, "create_pass_builder"):
            self.state.library = self.library_class(codegen, "kernel")
            self.state.library.enable_object_caching()


class LinkOnlyCompiler(_Compiler):
    library_class = _LinkOnlyLibrary


class PlainLoopsCompiler(_Compiler):
    library_class = _PlainLoopsLibrary

"""numba's compiler without the work that the numerics do not need. That is two thirds of its time.

numba optimises each function and makes machine code of it, and then does so again as a part of each caller. Here that
happens once, for a function that Python calls. This reaches into numba, so an untried version gets numba's compiler.
"""

from typing import Any

import numba
from llvmlite import binding as llvm
from numba.core import compiler, types
from numba.core.codegen import JITCodeLibrary

_TRIED = ("0.68.",)
# Without them, compiled code can use no closure, comprehension, `with`, `raise` or `inline`.
_UNNEEDED = {
    *("with_lifting", "inline_closure_likes", "make_function_op_code_to_jit_function", "Rewrite dynamic raises"),
    *("nopython_rewrites", "inline_inlinables", "inline_overloads"),
    *("find_literally", "literal_unroll", "LiteralPropagation"),
}


class _Whole(JITCodeLibrary):
    """The code of a function that Python calls, with all that it calls."""

    _codegen: Any
    _final_module: Any

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        passes, builder = self._codegen._module_pass_manager()
        passes.run(self._final_module, builder)


class _Part(_Whole):
    """The code of a function that only compiled code calls. It is tidied, and never becomes machine code alone."""

    def _optimize_final_module(self) -> None:
        passes = llvm.create_new_module_pass_manager()
        passes.add_always_inliner_pass()
        passes.add_sroa_pass()
        passes.add_simplify_cfg_pass()
        passes.add_instruction_combine_pass()
        tuning = llvm.create_pipeline_tuning_options(speed_level=1)
        passes.run(self._final_module, llvm.create_pass_builder(self._codegen._tm, tuning))

    def _finalize_final_module(self) -> None:
        self._finalized = True

    @property
    def codegen(self) -> "_Part":
        return self

    def set_env(self, name: str, environment: Any) -> None:
        """numba would store it in the machine code."""


class _Typing:
    """numba's typing context with a memory: it would try dozens of signatures anew for each `+` and each index."""

    def __init__(self, context: Any) -> None:
        self._context = context

    def __getattr__(self, name: str) -> Any:
        return getattr(self._context, name)

    def resolve_function_type(self, function: Any, arguments: Any, keywords: Any) -> Any:
        if isinstance(function, types.Dispatcher):  # or it is compiled once more for each constant that it is given
            arguments = tuple(map(types.unliteral, arguments))
        if keywords or not isinstance(function, types.Function):
            return self._context.resolve_function_type(function, arguments, keywords)
        if (call := (function, *arguments)) not in _signatures:
            _signatures[call] = self._context.resolve_function_type(function, arguments, keywords)
        return _signatures[call]


_signatures: dict[tuple[Any, ...], Any] = {}


class _LeanCompiler(compiler.CompilerBase):
    def define_pipelines(self) -> list[Any]:
        state = self.state
        kind = _Part if state.flags.no_cpython_wrapper else _Whole
        state.library = kind(state.targetctx.codegen(), state.func_id.func_qualname)  # type: ignore[no-untyped-call]
        state.library.enable_object_caching()
        state.typingctx = _Typing(state.typingctx)
        pipeline = compiler.DefaultPassBuilder.define_nopython_pipeline(state)
        pipeline.passes = [(each, title) for each, title in pipeline.passes if each.name() not in _UNNEEDED]
        pipeline.finalize()
        return [pipeline]


Compiler = _LeanCompiler if numba.__version__.startswith(_TRIED) else compiler.Compiler

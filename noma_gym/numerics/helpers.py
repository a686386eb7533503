"""A shorter way through the compiler for functions that are only ever inlined.

Numba optimises each of them and makes machine code that nothing calls, and then does both again in
every caller. Leaving out the first round uses private names of numba. Without them, it is only
slower.
"""

import functools
from contextlib import suppress

import numba


@functools.cache
def helper_options() -> dict[str, type]:
    """Keywords for `numba.njit`."""
    try:
        library, compiler = numba.core.codegen.JITCodeLibrary, numba.core.compiler.Compiler
    except AttributeError:
        return {}

    class UnfinishedLibrary(library):  # type: ignore[valid-type, misc]
        def _optimize_final_module(self) -> None:
            for function in getattr(getattr(self, "_final_module", None), "functions", ()):
                if not function.is_declaration and b"alwaysinline" in b" ".join(
                    function.attributes
                ):
                    function.linkage = "available_externally"  # LLVM then emits no code for it

    class HelperCompiler(compiler):  # type: ignore[valid-type, misc]
        def define_pipelines(self) -> list[object]:
            with suppress(AttributeError, TypeError):
                state = self.state
                unfinished = UnfinishedLibrary(state.targetctx.codegen(), state.func_id.func_name)
                unfinished.enable_object_caching()
                state.library = unfinished
            return super().define_pipelines()

    return {"pipeline_class": HelperCompiler}

"""What we use of Numba beyond its public interface. Importing this module checks that all of it is there."""

import contextlib
import importlib.metadata
import pkgutil
import re
import threading
from collections.abc import Iterator

from raster.errors import BackendUnavailableError, RasterError

REQUIREMENT = "numba>=0.62.1,<0.69"  # as in pyproject.toml
_OLDEST, _TOO_NEW = (tuple(map(int, release)) for release in re.findall(r"[=<](\d+)\.(\d+)", REQUIREMENT))

_USED = {
    "llvmlite.binding": "add_symbol",
    "numba.core.caching": "NullCache.load_overload NullCache.save_overload",
    "numba.core.cgutils": "alloca_once for_range get_or_insert_function get_record_member normalize_ir_text",
    "numba.core.codegen": "JITCodeLibrary._optimize_functions JITCodeLibrary._optimize_final_module "
    "JITCodeLibrary._get_compiled_object JITCPUCodegen._pass_builder JITCPUCodegen.magic_tuple JITCPUCodegen.set_env",
    "numba.core.compiler": "Compiler.compile_extra Compiler.define_pipelines CompileResult._rebuild "
    "CompileResult._reduce CompileResult._find_referenced_environments",
    "numba.core.compiler_lock": "global_compiler_lock",
    "numba.core.config": "reload_config",
    "numba.core.imputils": "builtin_registry",
    "numba.core.lowering": "Lower._cast_var Lower.alloca_lltype Lower.lower_binop Lower.lower_setitem Lower.storevar",
    "numba.core.registry": "cpu_target CPUDispatcher.typeof_pyval",
    "numba.core.runtime": "rtsys._init_guard rtsys.initialize",
    "numba.core.serialize": "dumps",
    "numba.core.typed_passes": "NativeLowering.lowering_class NoPythonBackend NopythonTypeInference "
    "PreLowerStripPhis._strip_phi_nodes",
    "numba.core.typing.templates": "AbstractTemplate AttributeTemplate builtin_registry infer_getattr infer_global",
    "numba.core.untyped_passes": "FixupArgs GenericRewrites ReconstructSSA TranslateByteCode",
}


def _unusable(problem: str) -> BackendUnavailableError:
    try:
        found = f"Numba {importlib.metadata.version('numba')}"
    except importlib.metadata.PackageNotFoundError:
        found = "Numba"
    return BackendUnavailableError(f'{found} {problem}. To get one that works: pip install "{REQUIREMENT}"')


try:
    import numba
except (ImportError, OSError) as error:  # llvmlite gives an OSError if its shared library does not load.
    raise _unusable(f"cannot be imported ({error})") from error

for _name in (f"{module}:{member}" for module, members in _USED.items() for member in members.split()):
    try:
        pkgutil.resolve_name(_name)
    except (ImportError, AttributeError) as error:
        raise _unusable(f"lacks {_name.replace(':', '.')}, which the kernels are compiled with") from error


class _Thread(threading.local):
    is_compiling = False


class _ExceptForKernels(int):
    """The value of Numba's DISABLE_JIT, which is false in a thread while that thread compiles one of our kernels."""

    def __bool__(self) -> bool:
        return not _thread.is_compiling


_thread = _Thread()


def is_compiling() -> bool:
    return _thread.is_compiling


@contextlib.contextmanager
def compiling() -> Iterator[None]:
    """Numba compiles within this block even under NUMBA_DISABLE_JIT, since SIMD code cannot run as Python.

    For all other code, in other threads too, the setting stays in force.
    """
    numba.config.reload_config()  # Numba would do so in mid-compilation, and undo the next lines.
    if numba.config.DISABLE_JIT:
        numba.config.DISABLE_JIT = _ExceptForKernels(numba.config.DISABLE_JIT)
    before, _thread.is_compiling = _thread.is_compiling, True
    try:
        yield
    except Exception as error:
        if before or isinstance(error, RasterError) or _OLDEST <= numba.version_info.short < _TOO_NEW:
            raise
        cause = f"{type(error).__name__}: {error}".splitlines()[0]
        raise _unusable(f"cannot compile the kernels ({cause})") from error
    finally:
        _thread.is_compiling = before

"""What the package assumes of SciPy, Eigen and its own declared requirements."""

import copy
import ctypes
import os
import pickle
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import opshift
import pytest
import scipy
from opshift import _blas, methods, noise
from scipy.linalg import cython_blas

ROOT = Path(__file__).parents[2]
DOUBLE = "__pyx_t_5scipy_6linalg_11cython_blas_d"


def output_of(*command):
    return subprocess.check_output([sys.executable, *command], text=True, timeout=120).split()


@pytest.mark.parametrize(
    "clone", [copy.copy, copy.deepcopy, lambda x: pickle.loads(pickle.dumps(x))]
)
@pytest.mark.parametrize("adjoint", [False, True])
@pytest.mark.parametrize("method", ["es", methods.GeneralShift(C=np.tri(9))])
@pytest.mark.filterwarnings("ignore::opshift.CompatibilityWarning")
def test_a_copied_inverse_is_a_whole_operator(method, adjoint, clone):
    model = opshift.GridModel((3, 3), noise=noise.TwoPoint(0.5)).draw(0)
    inverse = opshift.shift(model, method, samples=8, rng=0)
    inverse = inverse.H if adjoint else inverse
    inverse.note = "mine"
    same, b = clone(inverse), np.arange(9.0)
    assert vars(same).keys() == vars(inverse).keys()
    assert (same.shape, same.dtype, same.note) == ((9, 9), np.float64, "mine")
    np.testing.assert_allclose(same.matvec(b), inverse @ b)
    np.testing.assert_allclose(same.rmatvec(b), inverse.T @ b)
    np.testing.assert_allclose(clone(2 * same + same) @ b, 3 * (inverse @ b))
    assert not {"shape", "dtype", "_xp"} & inverse.__getstate__().keys()


def test_scipys_dgemm_is_found_and_multiplies():
    if _blas._integers_are_wide():
        pytest.skip("this SciPy has 64-bit integers")
    assert _blas.dgemm_address()
    dgemm = ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * 13)(_blas.dgemm_address())
    a, c = np.array([[1.0, 2], [3, 4]]), np.zeros((2, 2))
    n, one = ctypes.byref(ctypes.c_int(2)), ctypes.byref(ctypes.c_double(1))
    dgemm(b"N", b"N", n, n, n, one, a.ctypes, n, a.ctypes, n, one, c.ctypes, n)
    np.testing.assert_array_equal(c, a @ a)


@pytest.mark.parametrize(
    "old, new, wide, address",
    [
        ("double", DOUBLE, False, 64),
        ("double", DOUBLE, True, 0),
        ("int *", "int64_t *", False, 0),
        ("int *", DOUBLE[:-1] + "blas_int *", False, 0),
        ("double", DOUBLE[:-1] + "s", False, 0),
        (")", ", size_t, size_t)", False, 0),
    ],
)
def test_only_the_expected_dgemm_is_taken(old, new, wide, address, monkeypatch):
    name = _blas._SIGNATURE.replace(old, new).encode()
    maker = ctypes.PYFUNCTYPE(ctypes.py_object, ctypes.c_void_p, ctypes.c_char_p, ctypes.c_void_p)
    capsule = maker(("PyCapsule_New", ctypes.pythonapi))(64, name, None)
    config = {"Build Dependencies": {"blas": {"cython blas ilp64": wide}}}
    monkeypatch.setattr(cython_blas, "__pyx_capi__", {"dgemm": capsule})
    monkeypatch.setattr(scipy, "show_config", lambda mode: config)
    assert _blas.dgemm_address() == address


@pytest.mark.parametrize("table", [{}, {"dgemm": None}])
def test_a_missing_dgemm_leaves_our_own_kernel(table, monkeypatch):
    monkeypatch.setattr(cython_blas, "__pyx_capi__", table)
    assert _blas.dgemm_address() == 0


def test_the_blas_is_let_go_at_exit():
    script = "from opshift import _blas, _core; _core.use_dgemm = print; _blas.install()"
    assert output_of("-c", script)[1:] == ["0"]


@pytest.mark.parametrize("version, accepted", [("3.3.9", False), ("3.4.0", True), ("5.0.0", True)])
def test_cmake_requires_the_manuals_eigen(version, accepted, tmp_path):
    cmake = shutil.which("cmake", path=os.pathsep.join([sys.prefix + "/bin", *os.get_exec_path()]))
    if not cmake:
        pytest.skip("no cmake")
    assert "Eigen 3.4" in (ROOT / "docs" / "cpp.md").read_text("utf-8")
    (tmp_path / "Eigen3Config.cmake").write_text("add_library(Eigen3::Eigen INTERFACE IMPORTED)")
    (tmp_path / "Eigen3ConfigVersion.cmake").write_text(f"set(PACKAGE_VERSION {version})")
    flags = [f"-DEigen3_DIR={tmp_path}", "-DOPSHIFT_OPENMP=OFF", "-DOPSHIFT_X86_DISPATCH=OFF"]
    command = [cmake, "-S", ROOT, "-B", tmp_path / "build", *flags]
    done = subprocess.run(command, capture_output=True, text=True)
    assert (done.returncode == 0) == accepted, done.stderr
    assert ("needs Eigen 3.4" in done.stderr) != accepted


def test_lower_bounds_become_pins():
    pins = output_of(ROOT / ".ci" / "versions.py", "bounds")
    names = [pin.split("==")[0] for pin in pins]
    assert {"numpy", "scipy", "dask", "pymetis", "pybind11"} <= set(names)
    assert len(names) == len(set(names)), "one package has two lower bounds"

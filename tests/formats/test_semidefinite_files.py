"""SDPA files, and the semidefinite parts of CBF."""

import numpy as np
import pytest
from cone_proofs import smat

import ipm_plugin as ipm

# min x + 4y with [[x, 1], [1, y]] semidefinite and x ≤ 1.5
SDPA = """"A remark
* and another
2 = mDIM
2 = nBLOCK
(2, -1) = bLOCKsTRUCT
{1.0, +4e0}
0 1 1 2 -1
1 1 1 1 1
2 1 2 2 1
0 2 1 1 -1.5
1 2 1 1 -1
"""
BEST = 1.5 + 4 / 1.5
# min ⟨[[2, 1], [1, 3]], X⟩ + t with trace X = 1, and tI − [[0, 2], [2, 0]] semidefinite
CBF = """VER
1
OBJSENSE
MIN
PSDVAR
1
2
VAR
1 1
F 1
PSDCON
1
2
CON
1 1
L= 1
OBJFCOORD
3
0 0 0 2
0 1 0 1
0 1 1 3
OBJACOORD
1
0 1
FCOORD
2
0 0 0 0 1
0 0 1 1 1
BCOORD
1
0 -1
HCOORD
2
0 0 0 0 1
0 0 1 1 1
DCOORD
1
0 1 0 -2
"""


@pytest.mark.parametrize(
    "text",
    [
        SDPA,
        SDPA.replace("\n", "\r\n"),
        SDPA.replace("1 2 -1", "2 1 −1"),
        SDPA.replace(", +", "\n"),
        SDPA + "*INTEGER\n",
    ],
)
def test_sdpa(read, optimum, text):
    problem = read(text, "dat-s")
    assert (problem.cones, problem.m) == ((ipm.SemidefiniteCone(2),), 1)
    assert BEST == optimum(problem) == ipm.solve(problem).objective


def test_cbf(read, optimum):
    problem = read(CBF, "cbf")
    assert (5 - 5**0.5) / 2 + 2 == optimum(problem) == ipm.solve(problem).objective


def test_cbf_packs_the_lower_triangle_by_columns(read):
    text = "VER\n4\nOBJSENSE\nMIN\nVAR\n6 1\nSVECPSD 6\n"
    S = smat(-read(text, "cbf").G @ np.arange(6))
    assert list(S.diagonal()) == pytest.approx([0, 3, 5]) and S[2, 0] == pytest.approx(2 / 2**0.5)
    with pytest.raises(ipm.InputError, match=r"line 7: .* n\(n \+ 1\)/2"):
        read(text.replace("6", "5"), "cbf")


@pytest.mark.parametrize("ending", ["cbf", "dat-s", "dat-s.gz"])
@pytest.mark.parametrize(("text", "kind"), [(SDPA, "dat-s"), (CBF, "cbf")], ids=["sdpa", "cbf"])
def test_what_is_written_reads_back(read, optimum, tmp_path, text, kind, ending):
    problem = read(text, kind)
    ipm.write(problem, tmp_path / f"out.{ending}")
    again = ipm.read(tmp_path / f"out.{ending}")
    assert again.cones == problem.cones and ipm.solve(again).objective == optimum(problem)
    np.testing.assert_allclose(again.G.toarray(), problem.G.toarray(), 1e-15)


def test_cbf_puts_the_matrices_after_the_other_cones(optimum, tmp_path):
    cones = [ipm.SemidefiniteCone(2), ipm.ExponentialCone()]
    problem = ipm.Problem([1], G=[[-1], [0], [-1], [0], [0], [-1]], h=[0, 3, 0, 1, 1, 0], cones=cones)
    ipm.write(problem, tmp_path / "out.cbf")
    again = ipm.read(tmp_path / "out.cbf")
    assert list(again.cones) == cones[::-1] and optimum(again) == np.e


@pytest.mark.parametrize(
    ("ending", "old", "new", "message"),
    [
        ("dat-s", "0 1 1 2", "0 1 1 3", "line 7: the index '3' lies outside"),
        ("dat-s", "0 1 1 2", "3 1 1 2", "line 7: matrix '3' is not declared"),
        ("dat-s", "0 1 1 2", "0 0 1 2", "line 7: matrix '0' is not declared"),
        ("dat-s", "1 1 1 1 1", "0 1 2 1 -1", "line 8: .* two values"),
        ("dat-s", "-1.5", "-1,5", "line 10: .* needs a matrix, a block"),
        ("dat-s", "-1.5", "nan", "line 10: expected a number"),
        ("dat-s", "+4e0", "4, 5", "line 6: expected 2 for the costs"),
        ("dat-s", "(2,", "(-2,", "line 7: .* diagonal matrix"),
        ("dat-s", "(2,", "(0,", "line 5: the order of a matrix"),
        ("dat-s", "(2,", "(40000,", "line 5: .* the limit for a file of this size"),
        ("dat-s", "2 = mDIM", "2000000000", "ends before the costs"),
        ("dat-s", "1 2 1 1 -1\n", "1 2 1 1 -1\n*INTEGER\n*2\n", "line 13: variable '2' is integer"),
        ("dat-s", "1 2 1 1 -1\n", "1 2 1 1 -1\n*RANK1\n*1\n", "rank one"),
        ("cbf", "0 1 0 -2", "0 2 0 -2", "line 38: the index '2' lies outside"),
        ("cbf", "0 1 1 3", "0 0 1 3", "line 21: .* two values"),
        ("cbf", "0 0 1 1 1\nDCOORD", "0 1 1 1 1\nDCOORD", "line 35: variable '1' is not declared"),
    ],
)
def test_a_fault_is_named_with_its_line(read, ending, old, new, message):
    with pytest.raises(ipm.InputError, match=message):
        read((CBF if ending == "cbf" else SDPA).replace(old, new, 1), ending)


@pytest.mark.parametrize(
    "fields", [{"P": [[1]]}, {"maximize": True}, {"offset": 1}, {"G": [[1]], "cones": ipm.SecondOrderCone(1)}]
)
def test_what_sdpa_cannot_hold_is_refused(fields, tmp_path):
    with pytest.raises(ipm.InputError, match="an SDPA file cannot hold"):
        ipm.write(ipm.Problem([1], **fields), tmp_path / "out.dat-s")

import numpy as np
import pytest
from scipy.integrate import quad_vec
from scipy.linalg import block_diag, expm

from stlres_ros.errors import InputError
from stlres_ros.paper.methods.envelopes import METHODS, envelope, exact_widths
from stlres_ros.paper.methods.jordan import jordan_form

TIMES = np.linspace(0, 2, 9)
MOTOR = np.array([[-2.0, -0.02], [1.0, -10.0]])
SPIRAL = np.array([[-0.5, -2.0], [2.0, -0.5]])


def block(value, size):
    return value * np.eye(size) + np.eye(size, k=1)


def disguised(J, seed):
    P = np.random.default_rng(seed).normal(size=J.shape) + 2 * np.eye(len(J))
    return P @ J @ np.linalg.inv(P)


DEFECTIVE = {
    "2": (block(-1, 2), 1),
    "3 at zero": (block(0, 3), 2),
    "4": (block(-2, 4), 3),
    "2 and 1 alike": (block_diag(block(-1, 2), block(-1, 1)), 1),
    "2 and 2 alike, 1 apart": (block_diag(block(-1, 2), block(-1, 2), block(0.5, 1)), 2),
    "3 and 2 apart": (block_diag(block(-1, 3), block(-3, 2)), 3),
    "complex pair twice": (np.kron(np.eye(2), SPIRAL) + np.eye(4, k=2), 2),
}


@pytest.mark.parametrize("name", DEFECTIVE)
def test_defective_matrices_get_their_blocks(name):
    J, ones = DEFECTIVE[name]
    for A in (J, *(disguised(J, seed) for seed in range(10))):
        form = jordan_form(A)
        assert np.diag(form.J, 1).sum() == ones
        assert np.allclose(form.P @ form.J @ np.linalg.inv(form.P), A, atol=1e-6)


@pytest.mark.parametrize("A", [MOTOR, SPIRAL])
def test_the_envelopes_are_the_papers_formulas(A):
    values, P = np.linalg.eig(A)
    size, inverse, identity = np.abs(P), np.abs(np.linalg.inv(P)), np.eye(len(A))

    def integral(M):
        return np.array([quad_vec(lambda s: expm(M * s), 0, t)[0] for t in TIMES])

    expected = {
        "jordan": size @ integral(np.diag(values.real)) @ inverse,
        "absolute": integral(size @ np.diag(np.abs(values)) @ inverse),
        "gronwall": integral(np.linalg.norm(A, np.inf) * identity),
    }
    for method, matrices in expected.items():
        bound = envelope(method, A, identity)
        assert np.allclose(bound.at(TIMES, identity), matrices, rtol=1e-9)
        assert np.allclose(bound.widths(TIMES), matrices.sum(axis=2), rtol=1e-9)
        assert bool(bound.notes) == (A is SPIRAL and method == "absolute")


def test_every_envelope_holds_the_exact_tube():
    rng = np.random.default_rng(0)
    matrices = [rng.normal(size=(n, n)) for n in (1, 2, 3, 4, 6) for _ in range(3)]
    matrices += [disguised(J, 0) for J, _ in DEFECTIVE.values()]
    times = np.linspace(0, 0.5, 401)
    for A in matrices:
        B = rng.normal(size=(len(A), 2))
        exact = exact_widths(A, B, times)
        for method in METHODS:
            assert (envelope(method, A, B).widths(times) >= exact * (1 - 1e-5)).all()


def test_the_exact_tube_is_the_integral_of_the_impulse_response():
    expected, _ = quad_vec(lambda s: np.abs(expm(SPIRAL * s)).sum(axis=1), 0, 2, epsrel=1e-7)
    widths = exact_widths(SPIRAL, np.eye(2), np.linspace(0, 2, 2001))
    assert widths[-1] == pytest.approx(expected, rel=1e-5)


def test_a_singular_matrix_gets_the_limit_and_a_note():
    bound = envelope("jordan", block(0, 2), np.array([[0.0], [1.0]]))
    assert np.allclose(bound.widths(TIMES), np.column_stack([TIMES**2 / 2, TIMES]))
    assert "singular" in bound.notes[0]
    undamped = envelope("jordan", np.array([[0.0, 1.0], [-1.0, 0.0]]), np.eye(2))
    assert np.allclose(undamped.widths(TIMES), 2 * TIMES[:, None])
    assert "no real part" in undamped.notes[0]


def test_round_off_does_not_choose_the_basis_of_repeated_eigenvalues():
    ring = np.roll(np.eye(5), 1, axis=0)
    A = 0.1 * (ring + ring.T) - 0.21 * np.eye(5)
    widths = []
    for seed in range(5):
        noise = 1e-16 * np.random.default_rng(seed).normal(size=(5, 5))
        bound = envelope("jordan", A + noise + noise.T, np.eye(5))
        widths.append(bound.widths(TIMES))
        assert "repeat" in bound.notes[0]
    assert np.allclose(widths, widths[0], rtol=1e-9)


def test_an_unknown_method_lists_the_known():
    with pytest.raises(InputError, match="jordan, absolute, gronwall"):
        envelope("schur", MOTOR, np.eye(2))

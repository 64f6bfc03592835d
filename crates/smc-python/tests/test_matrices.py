"""Arrays in and out, against SciPy's own exponential."""

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse

import smc_ctmc as smc


def random_rates(states=12):
    random = np.random.default_rng(1)
    rates = random.exponential(size=(states, states)) * (random.random((states, states)) < 0.3)
    np.fill_diagonal(rates, 0)
    rates[-1] = 0
    return rates


FORMS = [
    np.asarray,
    np.asfortranarray,
    np.ndarray.tolist,
    lambda matrix: matrix.astype(">f8"),
    scipy.sparse.csr_array,
    scipy.sparse.csc_matrix,
    scipy.sparse.coo_array,
    scipy.sparse.lil_matrix,
    scipy.sparse.dia_array,
]


@pytest.mark.parametrize("form", FORMS)
def test_rates_and_generators_give_the_same_chain(form):
    rates = random_rates()
    generator = rates - np.diag(rates.sum(axis=1))
    expected, earned = scipy.linalg.expm(2 * generator), np.arange(12.0)
    for matrix in (rates, generator):
        labels = {"end": [11], "low": earned < 3}
        model = smc.from_matrix(form(matrix), labels=labels, initial=2, rewards={"n": earned})
        assert np.array_equal(model.rates.toarray(), rates)
        check = model.check('P=? [ F<=2 "end" ]', all_states=True)
        assert np.all(abs(check.values - expected[:, 11]) <= check.results[0].errors + 1e-13)
        assert model.check('R{"n"}=? [ I=2 ]').value == pytest.approx(expected[2] @ earned)
        assert model.distribution(time=2.0).probabilities[0] == pytest.approx(expected[2], abs=1e-9)
        assert list(model.initial) == [2] and np.array_equal(model.labels["low"], earned < 3)


def test_repeated_entries_add_up_and_the_matrix_is_left_alone():
    matrix = scipy.sparse.csr_array(([1.0, -1, 2, -2], [1, 0, 1, 0], [0, 4, 4]), shape=(2, 2))
    assert smc.from_matrix(matrix).rates[0, 1] == 3
    assert matrix.nnz == 4


def test_a_source_model_gives_its_arrays(machine):
    assert (machine.states, machine.transitions, machine.rates.nnz) == (6, 10, 10)
    assert list(machine.variables["s"][machine.labels["up"]]) == [3, 4, 5]
    twin = smc.from_matrix(machine.rates, labels=machine.labels, initial=machine.initial)
    assert twin.check('S=? [ "up" ]').value == machine.check('S=? [ "up" ]').value


@pytest.mark.parametrize(
    ("matrix", "options", "cause"),
    [
        ([[0, -1], [1, 0]], {}, r"\(0, 1\) is -1"),
        (scipy.sparse.csr_array([[0, 1], [np.inf, 0]]), {}, r"\(1, 0\) is inf"),
        ([[np.nan, 1], [1, 0]], {}, r"\(0, 0\) is NaN"),
        ([[-1, 3], [1, -3]], {}, "transpose"),
        ([[0, 1j], [1, 0]], {}, "not real"),
        ([[0, 1], [1]], {}, "rows"),
        ([0, 1], {}, "not square"),
        (np.zeros((0, 0)), {}, "state"),
        (np.ones((3, 3)), {"initial": 3}, "from 0 to 2"),
        (np.ones((3, 3)), {"initial": -1}, "from 0 to 2"),
        (np.ones((3, 3)), {"initial": []}, "initial"),
        (np.ones((3, 3)), {"initial": [0.5, 0.5, 0]}, "neither a mask"),
        (np.ones((3, 3)), {"labels": {"up": [True, False]}}, "neither a mask"),
        (np.ones((3, 3)), {"labels": {"up": [1, 0, 1]}}, "astype"),
        (np.ones((3, 3)), {"rewards": {"cost": [1, 2]}}, "shape"),
        (np.ones((3, 3)), {"rewards": {"cost": [1, 2, np.nan]}}, "finite"),
    ],
)
def test_a_fault_is_named(matrix, options, cause):
    with pytest.raises(smc.Error, match=cause):
        smc.from_matrix(matrix, **options)

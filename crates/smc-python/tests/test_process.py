"""Threads, Ctrl-C, pickles and forks."""

import multiprocessing
import pickle
import signal
import threading
from pathlib import Path

import pytest

import smc_ctmc as smc

RING = "ctmc module m x : [0..99999]; [] true -> 1 + mod(x, 7) : (x'=mod(x+1, 100000)); endmodule"

# This would take many minutes.
ENDLESS = "P=? [ F=1e6 x<50000 ]"


def test_other_threads_run_meanwhile_and_ctrl_c_leaves_the_model_usable():
    model, is_solving = smc.parse(RING), threading.Event()

    def interrupt():
        is_solving.wait()
        signal.raise_signal(signal.SIGINT)

    threading.Thread(target=interrupt, daemon=True).start()
    with (
        smc.options(progress=lambda task, done, total: task == "check" and is_solving.set()),
        pytest.raises(KeyboardInterrupt),
    ):
        model.check(ENDLESS, uniformisation=True)
    assert model.check("P=? [ X x=1 ]").value == 1


def test_progress_shows_on_standard_error_and_is_taken_away(capsys, monkeypatch):
    def stop(watcher, line, show=smc._watch.Watcher._show):
        show(watcher, line)
        if line:
            raise KeyboardInterrupt

    monkeypatch.setattr(smc._watch.Watcher, "_show", stop)
    with smc.options(progress=True), pytest.raises(KeyboardInterrupt):
        smc.parse(RING).check(ENDLESS, uniformisation=True)
    shown = capsys.readouterr().err
    assert shown.startswith("\rsmc: ") and shown.endswith(" \r")


def test_deep_formulas_do_not_overflow_a_small_stack():
    found, usual = [], threading.stack_size(256 * 1024)
    text = "ctmc module m x : bool; [] true -> " + "(" * 90 + "1" + ")" * 90 + " : true; endmodule"
    thread = threading.Thread(target=lambda: found.append(smc.parse(text).states))
    thread.start()
    thread.join()
    threading.stack_size(usual)
    assert found == [1]


def models():
    pumps = smc.load("pumps.sm")
    pumps.save("pumps.umb")
    yield from (pumps, smc.load("pumps.umb"))
    bound = 'P<=0.05 [ F<=8760 "outage" ]'
    yield pumps.repair(bound, states="init").model
    yield pumps.repair(bound, controls="wear").model


@pytest.mark.filterwarnings("ignore::smc_ctmc.ModelWarning")
def test_a_pickled_model_needs_no_file_and_gives_the_same_answers():
    def answers(model):
        checked = model.check('P=? [ F<=1000 failed>=2 ]; R{"callouts"}=? [ C<=1000 ]')
        ranked = model.controls('S=? [ "outage" ]').controls
        written = [model.save(name)[0].read_text() for name in ("copy.sm", "copy.dot")]
        return [one.value for one in checked.results], ranked, written

    pickles = [(pickle.dumps(model), answers(model)) for model in list(models())]
    for file in Path().glob("pumps.*"):
        file.unlink()
    for pickled, expected in pickles:
        assert answers(pickle.loads(pickled)) == expected


def test_a_pickle_of_the_first_version_still_opens(root):
    model, fixed = pickle.loads((root / "fixtures/released/python-1.pickle").read_bytes())
    assert model.check('P=? [ "up" U<=5 "repair" ]').value == pytest.approx(0.47323046)
    assert fixed.factors["k"] == pytest.approx(0.1220506, 1e-5) and "Repaired" in str(fixed)
    assert fixed.model.check('P<=0.2*crash [ "up" U<=5 "repair" ]')


def value_of(model):
    return model.check("P=? [ F<=3 x=9 ]").value


@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="no fork")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_model_works_after_a_fork():
    model = smc.parse(RING)
    expected = value_of(model)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply_async(value_of, [model]).get(timeout=120) == expected

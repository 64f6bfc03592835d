"""Each call gives what the command gives."""

import dataclasses
import html
import math
import pickle
from pathlib import Path

import numpy as np
import pytest

import smc_ctmc as smc

PATH = '[ "up" U<=5 "repair" ]'

CALLS = [
    ("check", f"P=? {PATH}", {"all_states": True}, "--all-states"),
    ("check", f'P<=0.2 {PATH}; R=? [ F false ]; filter(print, "up")', {}, ""),
    ("check", f"P<=0.2 {PATH}", {"all_states": True}, "--all-states"),
    ("check", f"P=? {PATH}", {"factors": {"warm": 2}}, "--factors warm=2"),
    ("repair", f'P<=0.2 {PATH}; S=? [ "up" ]', {}, ""),
    ("repair", f"P>=0.95 {PATH}", {"search": "bisection"}, "--search bisection"),
    (
        "repair",
        f"P>=0.6 {PATH}",
        {"controls": ["crash:min=0.9", smc.Control("break", max=10, cost=2)]},
        "--control crash:min=0.9 --control break:max=10,cost=2",
    ),
    (
        "repair",
        f"P>=0.6 {PATH}",
        {"method": "transitions", "min_factor": 0.9, "max_factor": 3, "states": "init"},
        "--method transitions --min-factor 0.9 --max-factor 3 --states init",
    ),
    (
        "repair",
        f"P<=0.3 {PATH}",
        {"controls": "break", "vary": {"crash": (0.9, 1.1)}, "gap": 0.01},
        "--control break --vary crash=0.9:1.1 --gap 0.01",
    ),
    ("controls", f"P<=0.35 {PATH}", {"max": 4}, "--max 4"),
    ("regions", f"P<=0.2 {PATH}", {"vary": {"break": (0.1, 1)}}, "--vary break=0.1:1"),
    ("regions", f"P=? {PATH}", {"vary": {"break": (0.1, 1)}}, "--vary break=0.1:1"),
    ("partition", f"P=? {PATH}", {}, ""),
    (
        "curve",
        f"P<=0.2 {PATH}",
        {"over": "k", "stop": 2, "points": 5},
        "--over k --to 2 --points 5",
    ),
]


def assert_same(value, expected, place):
    if isinstance(expected, dict):
        fields = value if isinstance(value, dict) else vars(value)
        for key in expected.keys() - {"seconds", "peak_memory", "command"}:
            part = fields[key]
            if isinstance(part, smc.Model):
                continue
            assert_same(part, expected[key], f"{place}.{key}")
    elif isinstance(expected, list):
        assert len(value) == len(expected), place
        is_numbers = expected and all(type(one) in (int, float) for one in expected)
        assert not is_numbers or isinstance(value, np.ndarray), place
        for index, pair in enumerate(zip(value, expected, strict=True)):
            assert_same(*pair, f"{place}[{index}]")
    else:
        assert value == (math.inf if expected == "Infinity" else expected), place


@pytest.mark.parametrize(("question", "text", "options", "flags"), CALLS)
def test_a_result_has_the_fields_and_the_text_of_the_command(
    command, question, text, options, flags
):
    Path("machine.sm").write_text(Path("machine.sm").read_text() + "rewards true : 1; endrewards")
    result = getattr(smc.load("machine.sm"), question)(text, **options)
    arguments = [question, "machine.sm", text, *flags.split()]
    for one in (result, pickle.loads(pickle.dumps(result))):
        assert_same(one, command(*arguments, "--json"), question)
        assert str(one).splitlines()[:5] == command(*arguments).splitlines()[:5]


def test_a_distribution_has_the_fields_of_the_command(command):
    found = smc.load(Path("pumps.sm")).distribution([100, "steady"], of="failed")
    arguments = ["distribution", "pumps.sm", "--time", "100,steady", "--of", "failed", "--json"]
    assert_same(found, command(*arguments), "distribution")
    assert found.probabilities.shape == (2, 4)
    assert found.to_pandas().loc[0, math.inf] == found.probabilities[1, 0]


def test_the_papers_machine_is_repaired_and_written_back(machine):
    fixed = machine.repair(f"P<=0.2 {PATH}")
    assert fixed and fixed.factors == pytest.approx({"i": 0.0892574, "j": 1, "k": 0.1220506}, 1e-5)
    assert fixed.model.check(f"P<=0.2*crash {PATH}")

    machine.repair(f"P<=0.35 {PATH}", controls="warm").model.save("fixed.prism")
    assert "const double warm = 0.431629;" in Path("fixed.prism").read_text()

    failed = machine.repair(f"P>=0.95 {PATH}")
    assert not failed and failed.outcome == "infeasible"
    with pytest.raises(smc.Error, match="there is no repair"):
        failed.model.save("none.sm")


def test_a_model_whose_states_never_end_is_explored_on_demand():
    text = "ctmc module m n : int; [arrive] true -> 2 : (n'=n+1); endmodule"
    model = pickle.loads(pickle.dumps(smc.parse(text, explore="on-demand")))
    check = model.check("P=? [ F=1 n=2 ]")
    assert abs(check.value - 2 * math.exp(-2)) <= check.error and not check.model.complete
    with pytest.raises(smc.RequestError, match="on-demand"):
        smc.parse(text, explore="lazily")


def test_advice_can_be_pasted():
    model = smc.load("pumps.sm")
    result = model.check(Path("pumps.props"))
    assert result["yearly"].value is False
    ranking = eval(result.advice[0].command, {"model": model})
    assert eval(ranking.advice[0].command, {"model": model}).outcome == "repaired"


def test_properties_are_text_files_or_lists(machine):
    pumps = smc.load("pumps.sm", constants={})
    assert pumps.check("pumps.props", pick="availability").value == pytest.approx(0.999587, 1e-6)
    assert pumps.check(Path("pumps.props"), pick=2).results[0].name == "availability"
    both = machine.check(['S=? [ "up" ] // a comment', 'S=? [ !"up" ];'])
    assert sum(result.value for result in both.results) == pytest.approx(1)
    timed = f"const double T; P=? {PATH.replace('5', 'T')}"
    value = machine.check(timed, constants={"T": np.float32(5)}).value
    assert value == machine.check(f"P=? {PATH}").value
    with pytest.raises(TypeError):
        bool(both)


def test_errors_have_the_commands_message_and_name_keywords(machine, command):
    Path("bad.sm").write_text("ctmc\nmodule m x : [0..1];\n [] y=0 -> 1 : true; endmodule")
    with pytest.raises(smc.ModelError) as caught:
        smc.load("bad.sm").check("P=? [ F x=1 ]")
    assert f"error: {caught.value}\n" == command("check", "bad.sm", "P=? [ F x=1 ]")
    assert pickle.loads(pickle.dumps(caught.value)).line == 3

    for kind, cause, call in [
        (smc.PropertyError, "controls=", lambda: machine.repair('S>=0.5 [ "up" ]')),
        (smc.PropertyError, "did you mean", lambda: machine.check('S=? [ "upp" ]')),
        (smc.RequestError, "one of", lambda: machine.repair(f"P<=0.2 {PATH}", method="all")),
        (smc.RequestError, "max", lambda: machine.repair(f"P<=0.2 {PATH}", controls="fix:max=0")),
        (smc.RequestError, "not a number", lambda: machine.with_constants({"warm": "fast"})),
        (smc.RequestError, "points", lambda: machine.curve(f"P=? {PATH}", points=1e12)),
        (smc.RequestError, "epsilon", lambda: machine.check(f"P=? {PATH}", epsilon=math.nan)),
        (smc.RequestError, "steady", lambda: machine.distribution("later")),
        (smc.ModelError, "missing.sm", lambda: smc.load("missing.sm")),
        (
            smc.ModelError,
            "max_states=",
            lambda: smc.load("machine.sm", explore="all", max_states=2).states,
        ),
        (smc.OutputError, "machine.sm", lambda: machine.save("machine.sm")),
        (smc.OutputError, "svg", lambda: machine.curve(f"P=? {PATH}").save("curve.png")),
    ]:
        with pytest.raises(kind, match=cause):
            call()


def test_warnings_point_to_the_callers_line(machine):
    with pytest.warns(smc.ModelWarning, match="overrides") as caught:
        machine.check(f"P=? {PATH}", constants={"warm": 2})
    assert caught[0].filename == __file__
    with pytest.warns(smc.ModelWarning, match="upp"):
        some = machine.check('S=? [ "up" ]; S=? [ "upp" ]')
    assert [result.failure is None for result in some.results] == [True, False]


def test_results_show_themselves_and_names_stay_text():
    name = '<img src=x onerror="alert(1)">'
    Path("chain.csv").write_text(f'from,to,rate\n"{name.replace(chr(34), chr(34) * 2)}",b,1\n')
    model = smc.load("chain.csv", initial=name)
    fixed = model.repair('P<=0.5 [ F<=1 "deadlock" ]')
    frame = pickle.loads(pickle.dumps(fixed))._repr_html_()
    page = html.unescape(frame)
    assert frame.count("<") == 2 and "<svg" in page and "model.repair(" in page
    curve = model.curve('P=? [ F<=1 "deadlock" ]')
    for picture in (page, curve._repr_svg_(), model.distribution(1.0)._repr_svg_()):
        assert "&lt;img" in picture and "<img" not in picture

    fixed.save("report.html")
    curve.save("curve.svg")
    assert Path("curve.svg").read_text() == curve._repr_svg_()
    assert curve.to_pandas().iloc[-1, 0] == pytest.approx(1 - math.exp(-1))
    with pytest.raises(smc.OutputError):
        curve.save("chain.csv")


def test_results_cannot_be_changed(machine):
    with pytest.raises(dataclasses.FrozenInstanceError):
        machine.check(f"P=? {PATH}").results = []

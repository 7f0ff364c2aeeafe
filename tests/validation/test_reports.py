"""Verdicts on suites, and the forms in which they are written."""

import json
from html.parser import HTMLParser
from xml.etree import ElementTree

import numpy as np
import pytest
from plain_simulator import PLAIN, altered

import sbml_ssa as ssa
from sbml_ssa.validation import _validate
from sbml_ssa.validation._sample import Simulator

DECAY = "X => ; 0.5*X\nX = 40"
TIMES = np.arange(5.0)
LEFT = np.exp(-0.5 * TIMES)
MEAN, SD = 40 * LEFT, np.sqrt(40 * LEFT * (1 - LEFT))
MARKUP = "<script>alert(1)</script> & ]]> \x1b[31m\x00"


def write_case(folder, stem, mean=MEAN, sd=SD, model=DECAY):
    (folder / f"{stem}.xml").write_text(model)
    for moment, values in (("mean", mean), ("sd", sd)):
        rows = [f"{time:g},{value:.5f}" for time, value in zip(TIMES, values, strict=True)]
        (folder / f"{stem}-{moment}.csv").write_text("\n".join(["time,X", *rows]))


def raising(error, name="raising"):
    def run(model, **options):
        raise error

    return Simulator(name, True, run)


def check(suite=None, method=PLAIN, **options):
    return ssa.validate(suite, method=method, **{"runs": 1000, "seed": 1} | options)


@pytest.fixture
def mixed(tmp_path):
    write_case(tmp_path, "good")
    write_case(tmp_path, "wrong", mean=MEAN * np.exp(0.02 * TIMES))
    write_case(tmp_path, "unreadable", model="<sbml")
    return check(tmp_path)


def test_z_and_y_are_those_of_the_suite(tmp_path):
    write_case(tmp_path, "case")
    seen = []
    [outcome] = check(tmp_path, altered(lambda paths: seen.append(paths) or paths)).outcomes
    paths, mean, sd = seen[0][:, 1:], MEAN[1:].round(5), SD[1:].round(5)
    [series] = outcome.series
    np.testing.assert_allclose(series.z[1:], np.sqrt(1000) * (paths.mean(axis=0) - mean) / sd)
    np.testing.assert_allclose(series.y[1:], np.sqrt(500) * (((paths - mean) ** 2).mean(axis=0) / sd**2 - 1))
    assert (outcome.scores, outcome.reference) == (4, "files, master equation")


def test_where_the_deviation_is_zero_the_value_must_match(tmp_path):
    write_case(tmp_path, "case", mean=MEAN + 0.01 * (TIMES == 0))
    assert "the mean of X at time 0" in check(tmp_path).outcomes[0].message


def test_files_that_disagree_with_their_model_fail_and_are_named(mixed):
    assert [each.status for each in mixed.outcomes] == ["passed", "not run", "failed"]
    assert (mixed.exit_status, mixed.passed, bool(mixed)) == (1, False, False)
    assert "The files give X the mean" in str(mixed)
    assert mixed.outcomes[2].z_outside > 0


def test_a_case_that_could_not_run_is_no_pass(tmp_path):
    write_case(tmp_path, "good")
    assert check(tmp_path).exit_status == 0
    assert check(tmp_path, raising(ssa.UsageError("not for me"))).exit_status == 2
    assert check(tmp_path, raising(ssa.SimulationError("stuck"))).exit_status == 1
    write_case(tmp_path, "damaged")
    (tmp_path / "damaged-sd.csv").unlink()
    report = check(tmp_path)
    assert report.exit_status == 2
    assert np.isnan(report.p_value)
    assert str(report).endswith("INCOMPLETE: 1 passed, 1 not run.")


def test_all_methods_are_surveyed_but_only_exact_ones_are_judged(monkeypatch):
    rough = altered(lambda paths: paths // 2 * 2)._replace(exact=False)
    picky = raising(ssa.UsageError("not for me"))
    assert check(method=rough, model=DECAY, end=2).exit_status == 1
    for methods, statuses, status in [
        ([PLAIN, rough, picky], ["passed", "biased", "refused"], 0),
        ([PLAIN, rough._replace(exact=True)], ["passed", "failed"], 1),
        ([picky], ["refused"], 2),
    ]:
        monkeypatch.setattr(_validate, "_methods", lambda *_, chosen=methods: chosen)
        report = check(method="all", model=DECAY, end=2)
        assert ([each.status for each in report.outcomes], report.exit_status) == (statuses, status)


def test_a_model_without_a_reference_is_not_run_and_can_be_compared():
    crowded = "\n".join(f"=> S{i}; 5\n2 S{i} => ; S{i}*S{i}/99\nS{i} = 0" for i in range(8))
    [outcome] = check(model=crowded, end=1).outcomes
    assert outcome.status == "not run"
    assert "--against" in outcome.message
    assert check(model=crowded, end=1, against=PLAIN).passed


def test_a_seed_gives_a_case_the_same_runs_whatever_else_is_run():
    both = check("short", cases=["binding", "sat*"], seed=None)
    alone = check("short", cases="saturation", seed=both.seed)
    assert both.outcomes[1].z == alone.outcomes[0].z != both.outcomes[0].z


def test_json(mixed, tmp_path):
    mixed.write(tmp_path / "report.json")
    found = json.loads((tmp_path / "report.json").read_text(), parse_constant=pytest.fail)
    assert (found["passed"], found["exit_status"], found["seed"]) == (False, 1, 1)
    good, unreadable, _ = found["outcomes"]
    assert (unreadable["status"], unreadable["p_value"]) == ("not run", None)
    assert good["series"][0]["expected_mean"] == pytest.approx(MEAN, abs=1e-5)


def test_junit(mixed, tmp_path):
    mixed.write(tmp_path / "report.xml")
    root = ElementTree.parse(tmp_path / "report.xml").getroot()
    assert [root.get(count) for count in ("tests", "failures", "errors", "skipped")] == ["3", "1", "1", "0"]
    assert root.find(".//testcase[failure]").get("name") == "wrong"


def test_text_from_a_model_stays_text(tmp_path):
    builder = ssa.ModelBuilder(MARKUP)
    builder.species(X=9)
    builder.reaction("X ->", 1)
    report = check(method=[PLAIN, raising(ssa.SimulationError(MARKUP), MARKUP)], model=builder.build(), end=1)
    for suffix in ("html", "xml", "json"):
        report.write(tmp_path / f"report.{suffix}")
    tags, texts, parser = [], [], HTMLParser()
    parser.handle_starttag, parser.handle_data = lambda *tag: tags.append(tag), texts.append
    parser.feed((tmp_path / "report.html").read_text(encoding="utf-8"))
    assert "script" not in dict(tags)
    assert "svg" in dict(tags)
    assert all(value[0] == "#" for _, pairs in tags for name, value in pairs if name in ("src", "href"))
    assert MARKUP[:31] in "".join(texts)
    assert ElementTree.parse(tmp_path / "report.xml").find(".//testcase").get("name").startswith(MARKUP[:31])
    assert json.loads((tmp_path / "report.json").read_text())["subject"] == MARKUP
    assert "\x1b" not in str(report)


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({"runs": 10}, "at least 100"),
        ({"runs": "many"}, "whole number"),
        ({"runs": np.inf}, "whole number"),
        ({"seed": -1}, "seed"),
        ({"false_alarm_rate": 0}, "between 0 and 1"),
        ({"method": []}, "empty"),
        ({"suite": "dsmt"}, "Did you mean 'dsmts'"),
        ({"suite": __file__}, "--model"),
        ({"cases": "stif"}, "Did you mean 'stiff'"),
        ({"cases": []}, "list of ids"),
        ({"end": 5}, "with a model only"),
        ({"suite": "dsmts", "model": DECAY, "end": 1}, "either a suite"),
        ({"model": DECAY}, "--end"),
        ({"model": DECAY, "end": 0}, "after 0"),
        ({"model": DECAY, "times": [2, 1]}, "increasing"),
        ({"model": DECAY, "end": 1, "select": "Y"}, "no 'Y'"),
        ({"model": DECAY, "end": 1, "values": {"k": 1}}, "no 'k'"),
        ({"model": DECAY, "end": 1, "values": {"X": "two"}}, "one number"),
    ],
)
def test_bad_arguments(options, said):
    with pytest.raises(ssa.UsageError, match=said):
        check(**options)

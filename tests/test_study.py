import csv
import json
import os
import re
import subprocess
import sys
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import meshio
import pytest
from helpers import EXAMPLES, needs, needs_gmsh, rewritten
from hypothesis import given, settings, strategies as st
from pytest import approx

from fractura import fem, meshes, study
from fractura.common import FracturaError
from fractura.study.examples import titles

FORMULA = """
[variables]
R = { dist = "normal", mean = 4, std = 1 }
S = { dist = "normal", mean = 2, std = 1 }
k = 1
load = "k * S"
[limit_state]
g = "R - load"
"""


def _marks(name):
    text = (EXAMPLES / f"{name}.toml").read_text()
    return [needs_gmsh] * any(word in text for word in (".geo", ".msh", 'specimen = "surface_crack"')) + [
        needs("ccx", "calculix-ccx")
    ] * ('"ccx"' in text)


@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=_marks(name)) for name in titles() if name != "graded_plate"]
)
def test_every_example_runs_and_its_methods_agree(fractura, name):
    fractura("example", name)
    results = fractura("run", f"{name}.toml", "--json", "--workers", 1).json
    found = [method["pf"] for key, method in results["methods"].items() if key != "inverse_form"]
    assert 1e-9 < min(found) <= max(found) < min(2.5 * min(found), 0.5)
    assert "data:image/png" in Path(f"{name}_results/report.html").read_text() or name == "python_model"


def test_the_main_job(fractura):
    assert "graded_plate" in fractura("example").out
    results = fractura("run", rewritten("graded_plate", "10000", "1500"), "--json", "--out", "out", "--samples").json
    methods = results["methods"]
    assert results["format"] == 1
    assert all(
        {"status", "pf", "beta", "evaluations", "solves", "seconds"} <= method.keys() for method in methods.values()
    )
    assert [methods[name]["evaluations"] for name in ("univariate", "bivariate", "monte_carlo")] == [33, 481, 1500]
    assert methods["monte_carlo"]["statistics"]["K_eff"] == approx({"mean": 58.7, "std": 11.2}, abs=0.9)
    (sweep,) = results["sweeps"]
    for point, pf in zip(sweep["methods"]["monte_carlo"], (0.450, 0.166, 3.2e-2, 1.0e-2, 2.6e-3, 5.3e-4)):
        assert abs(point["pf"] - pf) < 3.5 * (pf / 1500) ** 0.5
        assert point["solves"] == 0
    assert any(warning.startswith("the methods disagree: form") for warning in results["warnings"])

    assert json.loads(Path("out/results.json").read_text()) == results
    with open("out/samples_monte_carlo.csv") as file:
        assert sum(float(row["K_eff"]) > 85 for row in csv.DictReader(file)) == round(
            1500 * methods["monte_carlo"]["pf"]
        )
    with open("out/methods.csv") as file:
        assert [float(row["pf"]) for row in csv.DictReader(file)] == [method["pf"] for method in methods.values()]
    report = Path("out/report.html").read_text()
    assert all(
        part in report for part in ("Mesh:", "Stress on", "Probability against K_Ic", "Density of K_eff", "Importance")
    )
    assert not re.search(r'(src|href)="(?!data:)', report)
    Path("out/report.html").unlink()
    Path("study.toml").unlink()
    fractura("report", "out")
    assert Path("out/report.html").read_text() == report


def test_solve_with_gradients_set_and_vtu(fractura):
    path = rewritten("graded_plate", 'a = "a"', 'a = "depth"', "K_Ic  = 85", 'K_Ic = 85\ndepth = "a * W / 7.5"')
    solved = fractura("solve", path, "--gradients", "--json", "--vtu", "a.vtu").json
    assert (solved["format"], solved["warnings"], solved["outputs"]["K_III"]) == (1, [], 0)
    assert solved["outputs"]["K_I"] == approx(65.946, rel=1e-3)
    for name, mean in (("a", 3.5), ("W", 7.5), ("depth", 3.5), ("K_Ic", 85)):
        ahead, behind = (
            fractura("solve", path, "--json", "--set", f"{name}={mean + h}").json["outputs"] for h in (1e-4, -1e-4)
        )
        for output in ("K_I", "kink_angle", "g"):
            assert solved["gradients"][output][name] == approx((ahead[output] - behind[output]) / 2e-4, rel=1e-5)
    assert {"displacement", "stress_von_mises"} <= meshio.read("a.vtu").point_data.keys()
    assert re.search(r"K_eff +66\.8", fractura("solve", path).out)


def test_a_coarse_mesh_is_noticed(fractura):
    path = rewritten("graded_plate", "state =", "refinement = 0.5\nstate =")
    assert (
        "2 times as fine"
        in fractura("solve", path, "--json", "--set", "E2=100", "--set", "beta=12").json["warnings"][-1]
    )


@needs_gmsh
def test_the_mesh_command(fractura):
    fractura("example", "lug")
    listing = fractura("mesh", "lug.toml").out
    assert "tip at (16.5, 0)" in listing
    assert "bore, root" in listing
    assert Path("lug_mesh.png").read_bytes().startswith(b"\x89PNG")


def test_a_study_with_no_model_and_no_method(fractura):
    Path("a.toml").write_text(FORMULA)
    assert fractura("solve", "a.toml", "--json", "--gradients").json["gradients"]["g"] == {
        "R": 1,
        "S": -1,
        "k": -2,
        "load": -1,
    }
    assert fractura("run", "a.toml", "--json").json["methods"]["auto"]["pf"] == approx(0.07865, rel=0.1)
    assert fractura("run", "a.toml", "--json", "--method", "form", "--set", "S=1").json["methods"]["form"][
        "beta"
    ] == approx(3)
    table = fractura("run", "a.toml", "--method", "form", "--method", "monte_carlo", "--seed", 3).out
    assert re.search(r"form +0\.07865 +- +1\.414 .* [-+]\d+%", table)


def test_a_failed_method_does_not_stop_the_others(fractura):
    Path("a.toml").write_text(
        FORMULA.replace("R - load", "1 + R**2") + "[methods.form]\n[methods.monte_carlo]\nsamples = 1e3"
    )
    methods = fractura("run", "a.toml", "--json", status=1).json["methods"]
    assert (methods["form"]["status"], methods["form"]["pf"], methods["form"]["beta"]) == (
        "no_design_point",
        None,
        None,
    )
    assert methods["monte_carlo"]["interval"] == approx([0, 3e-3], abs=1e-4)


def test_severed_samples_fail_and_impossible_ones_stop_the_run(fractura):
    path = rewritten(
        "double_edge_crack", "scatter = 0.1", "scatter = 0.4", "[methods.form]", "[methods.monte_carlo]\nsamples = 200"
    )
    results = fractura("run", path, "--json", "--method", "monte_carlo", "--workers", 1).json
    assert re.search(r"\d of 200 points had a severed ligament and count as failures", results["warnings"][0])
    changes = ('"lognormal", mean = 1, cov = 0.1', '"normal", mean = 1, std = 0.6', "10000", "100")
    stopped = fractura("run", rewritten("graded_plate", *changes), "--json", "--method", "monte_carlo", status=1).json
    assert re.search(r"E must be.*E1 = -", stopped["methods"]["monte_carlo"]["message"])
    path = rewritten("graded_plate", *changes, "[methods.form]", 'on_error = "fail"')
    assert "count as failures" in fractura("run", path, "--json", "--method", "monte_carlo").json["warnings"][0]


@pytest.mark.parametrize(
    ("old", "new", "advice"),
    [
        ("specimen =", "speciman =", "model: unknown key 'speciman'. Did you mean 'specimen'"),
        ("traction =", "tractoin =", r"model.loads\[1\]: unknown key 'tractoin'. Did you mean 'traction'"),
        ("nu = 0", "mu = 0", "model.material: unknown key 'mu'. Did you mean 'nu'"),
        ("samples =", "sample =", "methods.monte_carlo: unknown key 'sample'. Did you mean 'samples'"),
        ("methods.form", "methods.from", "Did you mean 'form'"),
        ("samples = 10000", "samples = -5", "methods.monte_carlo: samples: must be between"),
        ("samples = 10000", 'samples = "many"', "samples: must be a whole number"),
        ("[methods.form]", "[methods.pdd]\nanalyses = 10", "methods.pdd: analyses.*277 terms"),
        ("tanh(beta", "tanh(betta", "model.material.E: .*unknown name 'betta'. Did you mean 'beta'"),
        ("K_Ic - K_eff", "K_Ic - Keff", "limit_state.g: .*Did you mean 'K_eff'"),
        ("K_Ic - K_eff", "__import__('os').getpid()", "unknown function"),
        ("K_Ic  = 85", 'K_Ic = "b"\nb = "2 * K_Ic"', "cyclic: (K_Ic -> b -> K_Ic|b -> K_Ic -> b)"),
        ("K_Ic  = 85", "K_Ic = 85\nK_eff = 1", "both a variable and an output"),
        ("K_Ic  = 85", "K_Ic = 85\ny = 1", "variables.y: .*coordinates"),
        ("K_Ic  = 85", "K_Ic = 8,5", "line 13.*Decimals take a point"),
        ("K_Ic  = 85", "K_Ic = true", "variables.K_Ic: expected a number"),
        ("K_Ic  = 85", "K_Ic = nan", "variables.K_Ic: .*finite"),
        ("K_Ic  = 85", "".join(f"v{k} = 1\n" for k in range(1000)), "limit is 1,000"),
        ("mean = 1, std = 0.1", "mean = 1, std = -0.1", "variables.sigma: std cannot be negative"),
        ("mean = 1, std = 0.1", 'mean = "a", std = 0.1', "variables.sigma: mean: .*'a' is random"),
        ('a = "a"', "a = 9", "model: parameters: .*no ligament"),
        (", height = 16", "", "'height' is missing"),
        ('E = "', 'E = "-9 + ', "model: material: E must be finite and greater than zero"),
        ("nu = 0", "nu = 0.5", "nu must be"),
        ("ux = 0\nuy = 0", "uy = 0", "do not balance"),
        ('on = "top"', 'on = "tp"', r"loads\[1\]: unknown boundary 'tp'.*left, right, bottom, top, crack"),
        ("[[model.loads]]", "[model.loads]", "double brackets"),
        ("plane_strain", "plain_strain", "Did you mean 'plane_strain'"),
        ("state =", "refinement = 1e9\nstate =", "refinement: must be between"),
        ("state =", 'python = "a.py:f"\nstate =', "exactly one of"),
        ("title =", "format = 7\ntitle =", "Upgrade"),
        ('variable = "K_Ic"', 'variable = "KIc"', r"sweeps\[1\]: .*Did you mean 'K_Ic'"),
    ],
    ids=lambda text: text[:14],
)
def test_bad_input_gets_one_message_before_any_work(fractura, old, new, advice):
    finished = fractura("run", rewritten("graded_plate", old, new), "--json", status=2)
    assert re.fullmatch(rf"error: study\.toml: .*{advice}.*\n", finished.err)
    assert not finished.out
    assert not Path("study_results").exists()


@pytest.mark.parametrize(
    ("arguments", "advice"),
    [
        (["solve", "none.toml"], "no such file"),
        (["solve", "."], "cannot be read"),
        (["solve", "study.toml", "--set", "aa=1"], "Did you mean 'a'"),
        (["solve", "study.toml", "--set", "a"], "NAME|a=3.5"),
        (["solve", "study.toml", "--set", "a=9"], "no ligament"),
        (["run", "study.toml", "--method", "frm"], "Did you mean 'form'"),
        (["run", "study.toml", "--workers", "0"], "workers"),
        (["report", "."], "no results.json"),
        (["example", "graded"], "Did you mean 'graded_plate'"),
    ],
)
def test_bad_arguments(fractura, arguments, advice):
    rewritten("graded_plate")
    assert re.search(advice, fractura(*arguments, status=2).err)


def test_an_example_never_replaces_the_users_file(fractura):
    Path("lug.geo").write_text("mine")
    assert "left alone" in fractura("example", "lug", status=2).err
    assert (Path("lug.geo").read_text(), Path("lug.toml").exists()) == ("mine", False)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
def test_encodings_and_line_ends(tmp_path, encoding):
    (tmp_path / "a.toml").write_text(
        'title = "Pr\u00fcfung \u2013 20 \u00b0C"' + FORMULA, encoding=encoding, newline="\r\n"
    )
    read = study.Study(tmp_path / "a.toml")
    assert (read.title, read.means["load"]) == ("Pr\u00fcfung \u2013 20 \u00b0C", 2)


@needs("chromium", "chromium")
def test_users_text_stays_text_in_a_real_browser(fractura, tmp_path):
    title = "<script>document.title='run'</script><img src=x onerror=alert(1)> [bold]$x^$ &amp;"
    Path("a.toml").write_text(f'title = "{title}"' + FORMULA.replace("g =", "g.'=1+1 <b>' =") + "[methods.form]")
    assert title in fractura("run", "a.toml").out
    flags = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking"
    flags += " --disable-component-update --disable-sync --dump-dom" + " --no-sandbox" * (os.geteuid() == 0)
    command = [
        "chromium",
        *flags.split(),
        f"--user-data-dir={tmp_path / 'profile'}",
        (tmp_path / "a_results/report.html").as_uri(),
    ]
    page = subprocess.run(command, capture_output=True, text=True, timeout=120, check=True).stdout
    assert "<h1>&lt;script&gt;document.title='run'&lt;/script&gt;&lt;img" in page
    assert "<script" not in page
    assert "<b>" not in page
    assert "0.07865" in page


def test_csv_cells_cannot_become_spreadsheet_formulas(tmp_path):
    from fractura.study.output.tables import write_tables

    write_tables(tmp_path, {"methods": {"form": {"seconds": -1.0, "message": "=cmd|x"}}, "sweeps": []})
    assert (tmp_path / "methods.csv").read_text().splitlines()[1].endswith("-1.0,,'=cmd|x")


def test_fitted_data_get_a_probability_plot_and_a_warning_if_the_fit_is_poor(fractura):
    Path("data.csv").write_text("R\n" + "\n".join(str(3 + 9 * (k % 2) + k / 100) for k in range(40)))
    Path("a.toml").write_text(
        FORMULA.replace("mean = 4, std = 1", 'data = "data.csv", column = "R"') + "[methods.form]"
    )
    assert "fits its data poorly" in fractura("run", "a.toml").out
    assert "Probability plot of 40 values" in Path("a_results/report.html").read_text()


def _with_model(table):
    Path("a.toml").write_text(FORMULA.replace('"R - load"', '"R - K"') + f"[model]\n{table}\n[methods.form]")
    return "a.toml"


@pytest.mark.parametrize("workers", [1, 2])
def test_what_a_python_model_prints_stays_out_of_the_json(fractura, workers):
    Path("helper.py").write_text("FACTOR = 1")
    Path("m.py").write_text(
        "import os, helper\ndef f(load):\n    print('hello'); os.write(1, b'there')\n"
        "    return {'K': helper.FACTOR * load}"
    )
    assert fractura("run", _with_model('python = "m.py:f"'), "--json", "--workers", workers).json["methods"]["form"][
        "beta"
    ] == approx(2**0.5)
    assert fractura("solve", "a.toml", "--json", "--gradients").json["gradients"]["K"]["k"] == approx(2)


@pytest.mark.parametrize(
    ("source", "advice"),
    [
        ("def f(S:\n", "m.py, line 1"),
        ("\nimport nothing_like_this", "m.py, line 2: ModuleNotFoundError"),
        ("def g(S): pass", "unknown function in m.py, 'f'"),
        ("def f(s): return 1", "unknown variable 's'. Did you mean 'S'"),
        ("def f(S): return {'K_I': S}", "unknown name 'K'"),
    ],
)
def test_bad_python_models(fractura, source, advice):
    Path("m.py").write_text(source)
    assert advice in fractura("run", _with_model('python = "m.py:f"'), "--workers", 1, status=2).err


def _command(script, *more):
    Path("solver.py").write_text(f"import sys, time\n{script}")
    return _with_model(
        "\n".join([f'command = [{json.dumps(sys.executable)}, "solver.py", "{{{{ 2 * S }}}}", "; touch $HOME"]', *more])
    )


def test_an_outside_solver_with_arguments_and_no_shell(fractura):
    path = _command("assert sys.argv[2] == '; touch $HOME'; open('junk', 'x'); print('K =', float(sys.argv[1]) / 2)")
    assert fractura("run", path, "--json", "--workers", 1).json["methods"]["form"]["beta"] == approx(2**0.5)
    assert not Path("junk").exists()


@pytest.mark.parametrize(
    ("script", "advice"),
    [
        ("time.sleep(60)", "time limit of 1 s"),
        ("sys.exit('no licence')", "status 1, saying: no licence"),
        ("", "neither JSON"),
    ],
)
def test_an_outside_solver_that_fails(fractura, script, advice):
    assert re.search(f"S = 2.*{advice}", fractura("solve", _command(script, "timeout = 1"), status=1).err)


def test_a_missing_solver(fractura):
    assert "was not found" in fractura("solve", _with_model('command = ["no-such-solver", "{{S}}"]'), status=2).err


@needs("ccx", "calculix-ccx")
def test_calculix_agrees_with_our_kernel(fractura):
    fractura("example", "calculix")
    K = 2200 - fractura("solve", "calculix.toml", "--json", "--set", "a=22").json["outputs"]["g"]
    loads = [fem.Pressure(side, -80) for side in ("top", "bottom")]
    part = fem.Part(meshes.specimen("edge_crack"), {"a": 22, "width": 50, "height": 150}, fem.Elastic(2e5, 0.3), loads)
    assert approx(1, abs=0.03) == K / fem.solve(part).tip.K_I


_VALUES = [
    "0",
    "-1",
    "1e308",
    "inf",
    '""',
    '"a"',
    '"x"',
    "[]",
    "[1]",
    "{}",
    "true",
    "1979-05-27",
    '[["a"]]',
    "{ a = 1 }",
    "9" * 400,
]


_DAMAGED = ["graded_plate", "shear_plate", "four_branch", "compact_tension", "fatigue_plate", "springs", "cantilever"]
_DAMAGED += ["random_modulus", "particles", "closing_crack", "struck_beam", "enriched"]


@settings(max_examples=300)
@given(st.sampled_from(_DAMAGED), st.randoms())
def test_a_damaged_study_gives_a_result_or_a_clear_error(tmp_path_factory, name, random):
    text = (EXAMPLES / f"{name}.toml").read_text()
    for _ in range(random.randint(1, 2)):
        spot = random.choice(list(re.finditer(r'(?<== )("[^"]*"|[-\d.e]+|\[[^]]*\])', text)))
        text = text[: spot.start()] + random.choice(_VALUES) + text[spot.end() :]
    path = tmp_path_factory.getbasetemp() / "damaged.toml"
    path.write_text(text)
    with suppress(FracturaError):
        assert study.solve(study.Study(path)).outputs


def test_results_show_in_a_notebook_and_plot_onto_a_given_axis(tmp_path):
    from matplotlib.figure import Figure

    from fractura import integrity, stochastic

    example = study.Study(EXAMPLES / "fatigue_plate.toml")
    solved, curves = study.solve(example), integrity.life_curves(example.problem, 4e6, 200)
    result = replace(stochastic.form(example.problem), warnings=("<script>",))
    shown = [each._repr_html_() for each in (solved, solved.solution, example.part_model.assess(), curves, result)]
    assert all(text.startswith("<table>") for text in shown) and f"{solved.outputs['K_I']:.5g}" in shown[1]
    assert f"{result.pf:.5g}" in shown[-1] and "&lt;script&gt;" in shown[-1]
    left, right = Figure().subplots(1, 2)
    assert study.life_plots.sizes(curves.as_dict(), left) is left and left.lines
    assert study.plots.mesh(solved.solution.mesh, right) is right and right.collections


def test_no_two_curves_share_a_colour():
    names = ["0% scatter", "20% scatter", "subset_simulation", "form", "monte_carlo"]
    sweep = {"variable": "a", "of": "mean", "values": [1], "methods": {name: [{"pf": 0.1}] for name in names}}
    assert len({line.get_color() for line in study.plots.curves(sweep).lines}) == len(names)

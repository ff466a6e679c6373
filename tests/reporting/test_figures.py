import io
import re

import matplotlib
import numpy as np
import pandas as pd
import pytest
from matplotlib.colors import to_hex

import mscaa
from mscaa import figures
from mscaa.reporting.canvas import styled
from mscaa.reporting.panel_layout import pack
from mscaa.reporting.panels import from_zero, legend, line_key, panels
from mscaa.reporting.plots.fits import mean_diets, yearly_means
from mscaa.reporting.plots.preferences import size_curve
from mscaa.reporting.style import species_colours
from mscaa.results.run import spec_of
from tests.reporting.looking import drawn_text, faults, panel, titles


def values(run, species, quantity, column="value"):
    return run.by_year.query("species == @species and quantity == @quantity")[column].to_numpy()


def heights(area):
    return area.get_paths()[0].vertices[:, 1]


def test_trends_show_the_table_with_its_interval_and_unit(run):
    figure = figures.trends(run.path, "recruitment")
    axes = panel(figure, "herring")
    np.testing.assert_allclose(axes.lines[0].get_ydata(), values(run, "herring", "recruitment"))
    limits = [values(run, "herring", "recruitment", end) for end in ("lower", "upper")]
    np.testing.assert_allclose(np.unique(heights(axes.collections[0])), np.unique(limits))
    assert figure.get_supylabel() == "Recruitment (millions)"


def test_a_species_keeps_its_colour_whatever_else_is_shown(run):
    lines = [
        panel(figures.trends(run), "herring").lines[0],
        panel(figures.trends(run, species="herring"), "herring").lines[0],
        panel(figures.catch_fit(run, species=["herring", "cod"]), "herring, commercial").lines[0],
    ]
    assert {to_hex(line.get_color()) for line in lines} == {species_colours(run)["herring"]}
    assert len(set(species_colours(run).values())) == 4


def test_predators_layers_add_up_to_m2(run):
    top = panel(figures.m2_by_predator(run, age=2), "herring, age 2").collections[-1].get_paths()[0].vertices
    drawn = pd.Series(top[:, 1]).groupby(top[:, 0]).max()
    np.testing.assert_allclose(drawn, run.at_age.query("species == 'herring' and age == 2")["m2"])


def test_the_food_web_states_mean_biomass_eaten(run):
    texts = [text for text, _ in drawn_text(figures.food_web(run))]
    (label,) = [text for text in texts if text.startswith("herring")]
    assert float(label.split()[1]) == pytest.approx(values(run, "herring", "eaten").mean(), rel=0.006)


def test_recruits_are_set_against_the_spawners_that_bore_them(run):
    x, y = panel(figures.stock_recruit(run), "cod").lines[0].get_data()
    np.testing.assert_allclose(x, values(run, "cod", "ssb")[:-1])
    np.testing.assert_allclose(y, values(run, "cod", "recruitment")[1:])


def test_mean_age_by_hand():
    rows = pd.DataFrame(
        {"year": 2000, "age": [1, 3], "observed": [0.25, 0.75], "predicted": 0.5, "sample_size": 100.0}
    )
    (means,) = yearly_means(rows, "age").itertuples()
    assert (means.observed, means.predicted) == (2.5, 2.0)
    assert means.upper == pytest.approx(2.5 + 1.96 * 1 / 10, abs=1e-4)


def test_a_prey_that_a_sample_lacks_counts_as_zero_in_the_mean_diet():
    rows = pd.DataFrame(
        [
            (1990, "sprat", 1, 0.1),
            (1990, "sprat", 2, 0.3),
            (1990, "other", None, 0.6),
            (1991, "other", None, 1.0),
        ],
        columns=["year", "prey", "prey_age", "observed"],
    ).assign(last_year=lambda rows: rows["year"], age=3, predicted=0.0)
    assert mean_diets(rows, "age")["observed"].to_dict() == {("sprat", 3): 0.2, ("other", 3): 0.8}
    assert mean_diets(rows, "prey_age")["observed"].to_dict() == {("sprat", 1): 0.05, ("sprat", 2): 0.15}


def test_an_estimated_size_preference_is_drawn_as_fitted(run):
    key = ("predation", "predators", "cod", "prey", "herring", "size_preference", "estimate")
    fitted = pd.DataFrame({"parameter": ["size_mean", "log_size_sd"], "value": [5.0, np.log(2.0)]})
    tables = run.tables | {"parameters": fitted.assign(species="cod", prey="herring")}
    edited = mscaa.Run(tables, run.info, spec_of(run).edited({key: True}))
    assert size_curve(edited, "cod", "herring") == pytest.approx((5.0, 2.0, 2.0))
    assert size_curve(edited, "cod", "cod") == (4.159, 2.259, 2.259)


@pytest.mark.parametrize(("kind", "column"), [("pearson", "residual"), ("osa", "osa")])
def test_a_bubble_has_the_area_and_sign_of_its_residual(run, kind, column):
    (bubbles,) = panel(
        figures.composition_residuals(run, species="cod", kind=kind), "cod, commercial"
    ).collections
    rows = run.fitted.query("species == 'cod' and component == 'catch_age_composition'").set_index(
        ["year", "age"]
    )
    residual = np.array([rows.loc[(int(year), int(age)), column] for year, age in bubbles.get_offsets()])
    assert len(residual) == rows[column].notna().sum()
    ordinary = np.abs(residual) < 4
    assert np.ptp((bubbles.get_sizes() / np.abs(residual))[ordinary]) < 1e-9
    np.testing.assert_array_equal((bubbles.get_facecolors()[:, 3] > 0)[ordinary], residual[ordinary] > 0)


def test_a_series_that_is_matched_exactly_leaves_no_blank_panel(run):
    fitted = run.fitted.assign(residual=run.fitted["residual"].where(run.fitted["species"] != "cod", 1e-6))
    exact = mscaa.Run(run.tables | {"fitted": fitted}, run.info, spec_of(run))
    assert titles(figures.composition_residuals(exact)) == ["silver_hake, commercial", "herring, commercial"]


def test_a_comparison_marks_a_run_that_has_not_converged(run):
    failed = mscaa.Run(run.tables, run.info | {"converged": False}, spec_of(run))
    figure = figures.compare({"base": run, "_other": failed})
    assert [text.get_text() for text in figure.legends[0].get_texts()] == ["base", "_other (not converged)"]


def test_awkward_names_are_drawn_as_typed(awkward_run):
    figure = figures.m2_by_predator(awkward_run)
    assert {"<b>cod</b>", "_hake $x^$", "_hake $x^$, age 1"} <= {text for text, _ in drawn_text(figure)}


def test_figures_save_and_display_without_touching_global_state(run):
    from matplotlib import pyplot

    settings, known = dict(matplotlib.rcParams), pyplot.get_fignums()
    figure = figures.at_age(run, "n", species="cod")
    for name, opening in {"png": b"\x89PNG", "svg": b"<?xml", "pdf": b"%PDF"}.items():
        figure.savefig(file := io.BytesIO(), format=name)
        assert file.getvalue().startswith(opening)
    assert figure._repr_png_().startswith(b"\x89PNG")
    assert not any("$" in text for text, _ in drawn_text(figure))
    assert (dict(matplotlib.rcParams), pyplot.get_fignums()) == (settings, known)


@pytest.mark.parametrize(
    "draw",
    [
        lambda run: figures.stock_summary(run, "herring"),
        lambda run: figures.composition_by_year(run, "cod", "spring"),
        lambda run: figures.survey_fit(run, species="cod", log=True),
    ],
)
def test_figures_that_the_report_leaves_out_are_clean(run, draw):
    assert faults(draw(run)) == []


@pytest.mark.parametrize(
    ("draw", "message"),
    [
        (lambda run: figures.trends(run, species="hering"), "Did you mean `herring`"),
        (lambda run: figures.trends(run, "sbb"), "Did you mean `ssb`"),
        (lambda run: figures.composition_by_year(run, "cod", "sprng"), "Did you mean `spring`"),
        (lambda run: figures.composition_fit(run, "catch", "length"), "nothing"),
        (lambda run: figures.optima(run), "optima"),
        (lambda run: figures.compare(run), "as a list"),
    ],
)
def test_mistakes_are_explained(run, draw, message):
    with pytest.raises(mscaa.InputError, match=message):
        draw(run)


@styled
def grid_of(count):
    names = [f"a long name of a species number {index}" for index in range(count)]
    figure, grid = panels(names, ylabel="Spawning biomass (thousand tonnes)")
    for index, axes in enumerate(grid):
        axes.plot([1950, 2020], [0, 10.0 ** (index % 13 - 5)])
        from_zero(axes)
    legend(figure, {name: line_key() for name in names})
    return figure


@pytest.mark.parametrize("count", [1, 3, 9, 30])
def test_grids_stay_readable(count):
    figure = grid_of(count)
    pack(figure)
    assert figure.get_layout_engine() is None
    assert faults(figure) == []
    assert min(axes.bbox.width / figure.dpi for axes in figure.axes) > 1.2


def test_the_inspection_finds_faults():
    figure = styled(lambda: panels(["full", "blank"])[0])()
    figure.axes[0].plot([0, 1])
    for text in ("one", "two"):
        figure.text(0.5, 0.5, text)
    figure.text(0.99, 0.7, "beyond the edge")
    assert {"'one' overlaps 'two'", "'beyond the edge' is cut off", "'blank' is empty"} <= set(faults(figure))


def test_a_species_without_rates_gets_no_panel_of_them(run):
    at_age = run.at_age.copy()
    at_age.loc[at_age["species"] == "cod", ["f", "m1", "m2", "z"]] = 0.0
    known = mscaa.Run(run.tables | {"at_age": at_age}, run.info, spec_of(run))
    for figure in (figures.mortality(known), figures.at_age(known, "f"), figures.compare_mortality([known])):
        assert titles(figure) == ["silver_hake", "herring"]


def test_the_manual_lists_every_figure(example_config):
    manual = "".join(page.read_text("utf-8") for page in (example_config.parents[2] / "docs").glob("*.md"))
    assert [name for name in figures.__all__ if not re.search(rf"[`.]{name}[`(]", manual)] == []

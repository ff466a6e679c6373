"""Names in letters that matplotlib's own font lacks."""

import io
import warnings

import pytest

from mscaa.reporting import fonts
from mscaa.reporting.canvas import Canvas, styled
from mscaa.reporting.embedding import embedded


@styled
def titled(name):
    figure = Canvas()
    figure.subplots().set_title(name)
    return figure


@pytest.mark.parametrize(
    ("name", "notices"),
    [("morue \u00e9", 0), ("cod \U0001d49c", 0), ("\U00030edd\U00030ede\U00017000", 1)],
    ids=["own font", "another font", "no font"],
)
def test_missing_letters_give_one_notice_at_most(monkeypatch, caplog, name, notices):
    monkeypatch.setattr(fonts, "_undrawn", set())
    if notices:
        monkeypatch.setattr(fonts, "_font_with", lambda letter: None)
    with warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)
        for _ in range(2):
            embedded(figure := titled(name))
            figure.savefig(io.BytesIO(), format="png")
    assert caplog.text.count("No installed font") == notices


def test_an_installed_font_that_has_the_letters_is_used():
    def families(name):
        (title,) = titled(name).findobj(lambda each: getattr(each, "get_text", str)() == name)
        return title.get_fontfamily()

    assert families("cod \u00e9") == ["sans-serif"]
    assert fonts._draws(families("cod \U0001d49c")[1], "\U0001d49c")

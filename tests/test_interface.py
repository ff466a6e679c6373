"""What all commands and public names share."""

import ast
import shutil
from pathlib import Path

import pandas as pd

import mscaa
from mscaa.analysis.estimation.fitting import load_model


def test_type_checkers_see_every_public_name():
    tree = ast.parse(Path(mscaa.__file__).read_text(encoding="utf-8"))
    (block,) = (node for node in tree.body if isinstance(node, ast.If))
    seen = {alias.name for line in block.body for alias in line.names}
    assert seen == set(mscaa._HOMES) == set(mscaa.__all__) - {"InputError", "__version__"}


def test_an_interrupted_command_ends_with_one_line(cli, monkeypatch, example_config):
    def interrupt(*_, **__):
        raise KeyboardInterrupt

    monkeypatch.setattr("mscaa.analysis.checking.load_spec", interrupt)
    outcome = cli("check", example_config)
    assert (outcome.status, outcome.err) == (130, "Interrupted.\n")


def test_start_auto_means_the_same_in_a_config_and_as_an_option(example_config, tmp_path):
    config = shutil.copytree(example_config.parent, tmp_path / "project") / "config.yaml"
    config.write_text(config.read_text(encoding="utf-8") + "\nstart: Auto\n", encoding="utf-8")
    in_config, as_option = load_model(config, None, None), load_model(example_config, None, "auto")
    pd.testing.assert_frame_equal(in_config.parameters, as_option.parameters)
    assert in_config.notices == as_option.notices

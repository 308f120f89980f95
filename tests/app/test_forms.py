"""What the page offers ready-made works as it stands."""

import tomllib

import pytest

from tagloss.app import plans, views
from tagloss.app.forms import reading_keywords
from tagloss.app.preview import look_at
from tagloss.app.questions import QUESTIONS
from tagloss.app.uploads import DATA, examples
from tagloss.studies.plans.brief import read_plan


@pytest.mark.parametrize("name", examples())
def test_an_example_opens_with_a_question(name):
    files, form = examples()[name].files, examples()[name].form
    keywords = {option: file.name for option, file in files.items() if option != DATA}
    contents = {file.name: file.content for file in files.values()}
    preview = look_at(name, contents, keywords | reading_keywords(form))
    assert (preview.refusal, preview.remedies) == ("", [])
    assert preview.supported
    assert "<table>" in views.records(files, preview, form)
    for command in preview.supported:
        assert "Get the answer" in views.options(QUESTIONS[command], preview, {}, {}, [])


@pytest.mark.parametrize("name", plans.STUDIES)
def test_a_plans_form_is_a_valid_plan(name):
    fields = plans.plan_fields(name).items()
    form = {f"{table}.{field.key}": [field.example] for table, some in fields for field in some}
    for parameter in plans.STUDIES[name].parameters:
        text = plans.plan_file(name, form | {"parameter": [parameter], "cv": ["0.1"]})
        assert read_plan(tomllib.loads(text)).planner.parameter == parameter


def test_text_in_a_plans_form_adds_no_key():
    text = plans.plan_file("recovery", {"cv": ['1"\nlevel = 0.5']})
    assert "level" not in tomllib.loads(text)

"""The form of a plan, and the plan file that it stands for."""

import json
import re
from collections.abc import Mapping
from dataclasses import dataclass

from tagloss.app.forms import Form, value_of
from tagloss.studies.families import PLANNERS

FILE = "plan.toml"
TABLES = {
    "truth": "What you expect",
    "choices": "Designs to compare",
    "costs": "Costs, if the cheapest design is wanted",
}

_LABELS = {
    "superpopulation": "Animals ever present",
    "survival": "Survival between occasions",
    "retention": "A tag's retention between occasions",
    "recovery": "The share of tags returned in a year",
    "fishing": "Instantaneous fishing mortality",
    "natural": "Instantaneous natural mortality",
    "reporting": "The share of ordinary tags reported",
    "rate": "The yearly rate of tag loss",
    "intervals": "Days between surveys",
    "detection": "The probability of being seen in a survey",
    "emigration": "The yearly rate of leaving or dying",
    "occasions": "Numbers of occasions",
    "double_tagged": "Shares double-tagged",
    "permanent": "Shares with a permanent mark",
    "reward_share": "Shares with a high reward",
}
_COSTS = {
    "animal": "Tagging an animal",
    "second_tag": "A second tag",
    "permanent_mark": "A permanent mark",
    "recapture": "A recapture",
    "occasion": "An occasion",
    "reward": "A high reward",
}
_NUMBER = re.compile(r"(0|[1-9]\d*)(\.\d+)?")


@dataclass(frozen=True)
class Field:
    key: str
    label: str
    example: str = ""


@dataclass(frozen=True)
class Study:
    """A kind of study. `truth` fills the form, as an example to change."""

    words: str
    family: str
    parameters: tuple[str, ...]
    truth: Mapping[str, float]


STUDIES = {
    "abundance": Study(
        "How many animals there are, from captures",
        "abundance",
        PLANNERS["abundance"].parameters,
        {"superpopulation": 5000, "survival": 0.8, "retention": 0.85},
    ),
    "recovery": Study(
        "Survival, from tag returns",
        "recovery",
        ("survival", "retention"),
        {"survival": 0.6, "recovery": 0.1, "retention": 0.85},
    ),
    "fishery": Study(
        "Fishing and natural mortality, from tag returns with some high rewards",
        "recovery",
        ("fishing", "natural", "reporting"),
        {"fishing": 0.25, "natural": 0.2, "reporting": 0.5, "retention": 0.85},
    ),
    "shedding": Study(
        "How fast tags are lost, from resightings",
        "shedding",
        ("rate",),
        {"rate": 0.3, "intervals": 90, "detection": 0.5, "emigration": 0.2},
    ),
}


def plan_fields(name: str) -> dict[str, list[Field]]:
    """Give the form's fields, by table of the plan file."""
    study = STUDIES[name]
    choices = {**PLANNERS[study.family].default_choices(study.truth), "occasions": (4, 6, 8)}
    costs = dict(_COSTS)
    if "reporting" not in study.truth:
        choices.pop("reward_share", None)
        del costs["reward"]
    return {
        "truth": [Field(key, _LABELS[key], str(value)) for key, value in study.truth.items()],
        "choices": [
            Field(key, _LABELS.get(key, key), ", ".join(map(str, values)))
            for key, values in choices.items()
        ],
        "costs": [Field(key, label) for key, label in costs.items()],
    }


def plan_file(name: str, form: Form) -> str:
    lines = ["format = 1", f'family = "{STUDIES[name].family}"']
    lines += [f"{key} = {_in_toml(value_of(form, key))}" for key in ("parameter", "cv")]
    for table, fields in plan_fields(name).items():
        texts = {field.key: value_of(form, f"{table}.{field.key}") for field in fields}
        if table == "choices":
            lists = {key: re.split(r"[,;\s]+", text) for key, text in texts.items() if text}
            values = {key: f"[{', '.join(map(_in_toml, items))}]" for key, items in lists.items()}
        else:
            values = {key: _in_toml(text) for key, text in texts.items() if text}
        if values:
            lines += ["", f"[{table}]", *(f"{key} = {value}" for key, value in values.items())]
    return "\n".join(lines) + "\n"


def _in_toml(text: str) -> str:
    return text if _NUMBER.fullmatch(text) else json.dumps(text, ensure_ascii=False)

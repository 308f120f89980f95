"""Each analysis as a question in plain words."""

from dataclasses import dataclass

from tagloss.api.options import abundance, correct, estimators, recovery, shedding, taggers
from tagloss.api.options.shared import Command


@dataclass(frozen=True)
class Question:
    """`terms` are those that its formulas may use beside the file's columns.

    `asks` names the options that only the user can settle, which are shown at once.
    """

    words: str
    command: Command
    terms: tuple[str, ...] = ()
    asks: tuple[str, ...] = ()


QUESTIONS = {
    question.command.name: question
    for question in (
        Question("How fast are tags lost?", shedding.COMMAND, ("tag",)),
        Question(
            "How many animals are there, and how many survive?",
            abundance.COMMAND,
            ("time", "caught_last", "caught_before"),
            asks=("closed", "survival_only"),
        ),
        Question("What is survival, from the tags returned?", recovery.COMMAND, ("year", "trend")),
        Question("Do some taggers lose more tags?", taggers.COMMAND, ("tagger", "experience")),
        Question("What do the classical estimators of tag loss say?", estimators.COMMAND),
        Question(
            "What are the rates once lost and unreported tags are allowed for?",
            correct.COMMAND,
            asks=("released", "fit", "initial", "rate", "reporting"),
        ),
    )
}

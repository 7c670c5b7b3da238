"""What things are called in tables and figures."""

from collections.abc import Mapping
from typing import Any

from rfbench.suite.model.record import CHOSEN

METHODS = {
    "regula-falsi": "Regula Falsi",
    "illinois": "Illinois",
    "pegasus": "Pegasus",
    "anderson-bjorck": "Anderson-Björck",
    "newton": "Newton",
    "auto": "auto",
    "secant": "Secant",
}
LOSSES = {"ls": "least squares", "huber": "Huber", "student": "Student's t"}


def variant(name: str, settings: Mapping[str, Any]) -> str:
    """The name of a series."""
    return f"{name} ({assignments(settings)})" if settings else name


def loss(series: str) -> str:
    return _titled(series, {**LOSSES, CHOSEN: "recover"})


def method(series: str) -> str:
    return _titled(series, METHODS)


def _titled(series: str, titles: Mapping[str, str]) -> str:
    name = series.partition(" (")[0].partition(", ")[0]
    return titles.get(name, name) + series[len(name) :]


def words(text: str) -> str:
    """Parameters' names and values, for a figure."""
    return text.replace("_", " ").replace("=", " = ")


def assignments(params: Mapping[str, Any]) -> str:
    return ", ".join(f"{key}={value}" for key, value in params.items())


def instance(record: Mapping[str, Any]) -> str:
    """The problem with its parameters."""
    return variant(record["problem"], record["params"])


def question(record: Mapping[str, Any]) -> str:
    """All but the method, for a figure's title."""
    seed = "" if record["seed"] is None else f", seed {record['seed']}"
    level = "σ at the noise" if record["sigma_ratio"] == "noise" else f"σ/ρ(y) = {record['sigma_ratio']}"
    return f"{instance(record)}{seed}, {loss(variant(record['loss'], record['loss_params']))}, {level}"


def place(record: Mapping[str, Any]) -> str:
    """In a grid."""
    loss, method = (variant(record[part], record[f"{part}_params"]) for part in ("loss", "method"))
    seed = f", seed {record['seed']}" if record["seed"] else ""
    return f"{instance(record)}{seed}, {loss}, {record['sigma_ratio']}, {method}"


def printable(text: str) -> str:
    """A name from a file must not carry line breaks or a terminal's control codes."""
    return "".join(char if char.isprintable() else " " for char in text)

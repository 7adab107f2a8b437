"""The fields of a MATPOWER `.m` file. The file is a program, so it is parsed and never run."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from hyflow.errors import InputError
from hyflow.io.limits import MAX_TABLE_BYTES
from hyflow.io.text import read_text

_TEXT = r"""'(?:[^'\n]|'')*+'|"[^"\n]*+\""""
_PLAIN = r"""(?:[^'"%#.\[\]{}();,\n]+|\.(?!\.\.)){1,1000}"""  # Python 3.11.2 gets a possessive repeat wrong here
_TOKEN = re.compile(rf"""{_TEXT}|[%#].*|\.\.\..*\n?|[\[\]{{}}();,\n]|{_PLAIN}|.""")
_NUMBER = r"(\d+\.?\d*(?:e[+-]?\d+)?)"
_NO_EFFECT = re.compile(r"function\b.*|end|return|define_constants|\[[\w,\s~]*\]\s*=\s*idx_\w+", re.DOTALL)


def read_fields(path: Path) -> dict[str, Any]:
    """Matrices as arrays, cell arrays as lists of their texts, and numbers. Any other statement is refused."""
    fields: dict[str, Any] = {}
    variables: dict[str, float] = {}
    for line, statement in _statements(read_text(path, MAX_TABLE_BYTES)[0]):
        where = f"{path}, line {line}"
        field = re.fullmatch(r"(?:\w+\.([\w.]+)|(baseMVA|bus|gen|branch|areas|gencost))\s*=\s*(.*)", statement, re.S)
        if field and (value := _literal(field[3], where)) is not None:
            fields[field[1] or field[2]] = value
        elif not _NO_EFFECT.fullmatch(statement) and not _convert_units(statement, fields, variables):
            raise InputError(
                f"{where}: `{statement.splitlines()[0]:.60}` is a statement, and none is run. "
                "In MATPOWER, save the finished case with savecase('new.m', loadcase('old.m'))."
            )
    return fields


def _statements(text: str) -> Iterator[tuple[int, str]]:
    """Each statement without comments, and its first line."""
    lines, comments = text.split("\n"), 0
    for at, content in enumerate(lines):
        comments += content.strip() == "%{"
        if comments:
            lines[at] = ""
            comments -= content.strip() == "%}"
    parts: list[str] = []
    line = first = 1
    depth = 0
    for match in _TOKEN.finditer("\n".join(lines) + "\n"):
        token = match[0]
        depth += (token in "[{(") - (token in ")}]")
        if token in ";,\n" and depth <= 0:
            if statement := "".join(parts).strip():
                yield first, statement
            parts, first = [], line + (token == "\n")
        elif token[0] not in "%#":
            parts.append(" " if token.startswith("...") else token)
        line += token.endswith("\n")
    if statement := "".join(parts).strip():
        yield first, statement


def _literal(text: str, where: str) -> Any:
    if text[:1] + text[-1:] == "{}" or re.fullmatch(_TEXT, text):
        return [quoted[1:-1].replace("''", "'") for quoted in re.findall(_TEXT, text)]
    if text[:1] != "[":
        return float(text) if re.fullmatch(_NUMBER, text, re.IGNORECASE) else None
    if "]" not in text:
        raise InputError(f"{where}: the table has no closing bracket; is the file cut off?")
    if text[-1] != "]":
        return None
    rows = [cells for row in re.split(r"[;\n]", text[1:-1]) if (cells := row.replace(",", " ").split())]
    for number, row in enumerate(rows, 1):
        if len(row) != len(rows[0]):
            raise InputError(f"{where}: row {number} of the table has {len(row)} values; give {len(rows[0])}.")
    try:
        return np.array(rows, float)
    except ValueError as error:
        raise InputError(f"{where}: the table must hold plain numbers only ({error!s:.90}); write them out.") from error


def _convert_units(statement: str, fields: dict[str, Any], variables: dict[str, float]) -> bool:
    """Do what MATPOWER's distribution cases do to go from ohms, kW and kVA to their units. False for anything else."""
    text = re.sub(r"[\s,]", "", statement)
    try:
        if match := re.fullmatch(rf"Vbase=mpc\.bus\(1BASE_KV\)\*{_NUMBER}", text):
            variables["Vbase"] = fields["bus"][0, 9] * float(match[1])
        elif match := re.fullmatch(rf"Sbase=mpc\.baseMVA\*{_NUMBER}", text):
            variables["Sbase"] = fields["baseMVA"] * float(match[1])
        elif match := re.fullmatch(rf"pf={_NUMBER}", text):
            variables["pf"] = float(match[1])
        elif re.fullmatch(r"(mpc\.branch\(:\[BR_RBR_X\]\))=\1/\(Vbase\^2/Sbase\)", text):
            fields["branch"][:, 2:4] *= variables["Sbase"] / float(variables["Vbase"]) ** 2
        elif match := re.fullmatch(rf"(mpc\.bus\(:\[PDQD\]\))=\1/{_NUMBER}", text):
            fields["bus"][:, 2:4] *= 1 / float(match[2])
        elif text == "mpc.bus(:QD)=mpc.bus(:PD)*sin(acos(pf))" and variables["pf"] <= 1:
            fields["bus"][:, 3] = fields["bus"][:, 2] * np.sin(np.arccos(variables["pf"]))
        elif text == "mpc.bus(:PD)=mpc.bus(:PD)*pf":
            fields["bus"][:, 2] *= variables["pf"]
        else:
            return False
    except (KeyError, IndexError, TypeError, ArithmeticError):
        return False
    return True

"""Delimited text by Python's csv module, and cells by its int and float."""

import csv
import io
import re


def rows(text, delimiter):
    """Each row's first line, and its cells without the spaces around them."""
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True)
    found, line = [], 1
    for cells in reader:
        found.append((line, [cell.strip(" \t") for cell in cells] or [""]))
        line = reader.line_num + 1
    return found


def numbers(cells):
    if all(re.fullmatch(r"[+-]?[0-9]+", c) and -(2**63) <= int(c) < 2**63 for c in cells):
        return [int(cell) for cell in cells]
    real = r"([+-]?(([0-9]+\.?[0-9]*|\.[0-9]+)(e[+-]?[0-9]+)?|inf))?"
    if all(re.fullmatch(real, cell) for cell in cells):
        return [float(cell or "nan") for cell in cells]
    return None


def distinct(cells, as_shapes):
    keys = [re.sub("[0-9]", "0", cell) if as_shapes else cell for cell in cells]
    texts = list(dict.fromkeys(keys))
    return [texts.index(key) for key in keys], texts

"""Turns the setting `blocks` from a model's components into a label for each column."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from pyomo.core import Block, Var

from ipm_plugin import InputError, Problem
from ipm_plugin.seam import Array, with_helpers_labelled

from ._components import inside, kind_of, members


def labels_of(given: Any, variables: list[Any], problem: Problem) -> Array:
    """From a list of Blocks, or a mapping from variables or Blocks to labels. Other variables link the blocks."""
    if isinstance(given, Mapping) and kind_of(given) is None:
        pairs = list(given.items())
    else:
        blocks = members(given) if kind_of(given) is Block else given if isinstance(given, list | tuple) else [given]
        pairs = [(block, label) for label, block in enumerate(blocks)]
    label_of: dict[int, Any] = {}
    for component, label in pairs:
        if kind_of(component) not in (Block, Var):
            raise InputError(
                "in Pyomo, blocks must be a list of Blocks, or a ComponentMap from variables or Blocks to labels, "
                f"but it holds {str(component)!r}"
            )
        label_of |= dict.fromkeys(map(id, inside(component, Var)), label)
    labels = np.array([label_of.get(id(variable), -1) for variable in variables])
    if labels.dtype.kind not in "iu":
        raise InputError("the labels in blocks must be integers")
    return with_helpers_labelled(problem, np.arange(labels.size), labels)

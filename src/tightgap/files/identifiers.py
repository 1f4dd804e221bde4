"""Warning of columns that identify the samples, and so should not be fitted."""

import re

import numpy as np

from tightgap.files.arrays import is_whole
from tightgap.files.row_names import is_unnamed
from tightgap.files.source import Source

# The words of a name: "PatientID" has "Patient" and "ID", while "lipid" and "LIPID" have one.
_WORDS = re.compile(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])|\d+|[^\W\d_]+")
_UNIT = (
    "u?subj(ect)?|sub|patient|pat|pt|participant|person|individual|respondent|sample|specimen"
    "|case|record|row|obs|observation|user|customer|client|student|animal|family|site|study|serial"
)
# Matched against those words, in lower case, with a space between them.
_IDENTIFIER = re.compile(
    r"(.* )?(id|[efiprsu]id|[gu]uid|identifier)( \d+)*|id .*|.* i ds"
    r"|ids|index|idx|level 0|seqn|mrn|n[or]|row ?names?"
    r"|subj(ect)?|patient|participant|respondent|individual|sample|case|record|row|obs(ervation)?"
    rf"|({_UNIT}) ?(ids?|n[or]|num|number|code|key|index|idx)"
)


def _words(name: str) -> str:
    return " ".join(_WORDS.findall(name)).lower()


def is_identifier(name: str) -> bool:
    """Say if a column is named like an id."""
    return bool(_IDENTIFIER.fullmatch(_words(name)) or (name and is_unnamed(name)))


def warn_if_identifier(source: Source, name: str, values: np.ndarray) -> None:
    """Warn if a column is named like an id and holds whole numbers, repeated or not."""
    if not is_identifier(name) or not is_whole(values):
        return
    # A column "case" or "patient" of zeros and ones tells cases from controls.
    if _words(name) not in ("case", "patient") or not np.isin(values, (0, 1)).all():
        source.warn(
            f"column {name!r} looks like an identifier, but is read as data. "
            f"Pass drop=[{name!r}] to leave it out"
        )

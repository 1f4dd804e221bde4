"""The name by which folders from the first release of `tightgap init` import the checks."""

from tightgap.validate import *  # noqa: F403

"""M/EEG source localisation on MNE-Python's objects. Needs the `neuro` extra."""

try:
    import mne  # noqa: F401
except ModuleNotFoundError as error:
    if error.name != "mne":
        raise
    raise ModuleNotFoundError(
        "tightgap.neuro needs MNE-Python: pip install 'tightgap[neuro]'", name="mne"
    ) from None

from tightgap.neuro.inverse import Report, mixed_norm

__all__ = ["Report", "mixed_norm"]

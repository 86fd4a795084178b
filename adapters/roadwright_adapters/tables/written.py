"""The CSV files that we write: exact, and safe to open in a spreadsheet."""

from collections.abc import Callable, Sequence
from pathlib import Path

import pandas as pd

from roadwright_adapters.tables.files import locate, reading
from roadwright_adapters.tables.ids import restore_ids

# Text that already starts with apostrophes gets one more, so that taking one off is exact.
_FORMULA = r"'*\s*[=+\-@\t\r]"
_NUMBER = r"-\d+(\.\d+)?"


def write_csv(frame: pd.DataFrame, path: Path) -> None:
    """Write a frame without its index. An apostrophe goes before text that looks like a formula."""
    safe = _on_text(pd.DataFrame(frame), _guard)
    safe.columns = _guard(pd.Series(frame.columns, dtype="str"))
    text = safe.to_csv(index=False, lineterminator="\r\n")
    # Excel needs the byte-order mark to show accents; without any, other programs are spared it.
    path.write_text(text, encoding="utf-8" if text.isascii() else "utf-8-sig", newline="")


def read_written_csv(path: Path, *, ids: Sequence[str] = ()) -> pd.DataFrame:
    """Read what `write_csv` wrote. The columns in `ids` come back as `restore_ids` gives them."""
    locate(path)
    with reading(path, "a table of results"):
        frame = pd.read_csv(
            path,
            dtype=dict.fromkeys(ids, "str"),
            encoding="utf-8-sig",
            float_precision="round_trip",
            keep_default_na=False,
            na_values=[""],
            low_memory=False,
        )
    frame = unguarded(frame)
    frame.columns = _unguard(pd.Series(frame.columns, dtype="str")).tolist()
    return frame.assign(**{name: restore_ids(frame[name]) for name in ids if name in frame})


def unguarded(frame: pd.DataFrame) -> pd.DataFrame:
    """Take off the apostrophes that `write_csv` puts on."""
    return _on_text(frame, _unguard)


def _on_text(frame: pd.DataFrame, change: Callable[[pd.Series], pd.Series]) -> pd.DataFrame:
    frame = frame.copy(deep=False)
    for at, dtype in enumerate(frame.dtypes):
        if dtype.kind in "OSU":
            frame.isetitem(at, change(frame.iloc[:, at].astype("str").fillna("")))
    return frame


def _guard(text: pd.Series) -> pd.Series:
    return text.mask(text.str.match(_FORMULA) & ~text.str.fullmatch(_NUMBER), "'" + text)


def _unguard(text: pd.Series) -> pd.Series:
    return text.mask(text.str.match(f"'{_FORMULA}"), text.str[1:])

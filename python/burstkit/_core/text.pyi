from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

class TextRows:
    starts: NDArray[np.int64]
    lines: NDArray[np.int64]
    widths: NDArray[np.int32]
    reaches: NDArray[np.int32]
    firsts: NDArray[np.uint8]
    is_quote_open: bool

class DistinctCells:
    codes: NDArray[np.int32]
    texts: list[str]

class Cells:
    def __init__(self, texts: list[str]) -> None: ...
    def __len__(self) -> int: ...
    def texts(self) -> list[str]: ...
    def numbers(self, only_plain_integers: bool = False) -> NDArray[Any] | None: ...
    def distinct(self, as_shapes: bool = False) -> DistinctCells: ...
    def digits(
        self, codes: ArrayLike, starts: ArrayLike, lengths: ArrayLike
    ) -> NDArray[np.int32]: ...

def split_rows(data: bytes, delimiter: str, has_comments: bool) -> TextRows: ...
def cut_cells(
    data: bytes, delimiter: str, has_comments: bool, starts: ArrayLike, columns: ArrayLike
) -> Cells: ...
def distinct_texts(columns: list[Any]) -> DistinctCells | None: ...

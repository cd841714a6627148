"""The 64-bit code of a key's name, by which an open collection knows the key."""

from collections.abc import Container, Iterable
from unicodedata import normalize

import numpy as np

from tercet_core.arrays import Codes

_FNV_START, _FNV_PRIME = np.uint64(0xCBF29CE484222325), np.uint64(0x100000001B3)
_MIXERS = (np.uint64(0xFF51AFD7ED558CCD), np.uint64(0xC4CEB9FE1A85EC53))
_SHIFT = np.uint64(33)


def canonical(key: str) -> str:
    """One spelling for all that Unicode holds to be the same text."""
    return normalize("NFC", key)


def unlisted(keys: Iterable[str], listed: Container[str]) -> tuple[str, ...]:
    """Those whose canonical spelling is not `listed`, each once and as it was first given."""
    first_spellings: dict[str, str] = {}
    for key in keys:
        if (spelling := canonical(key)) not in listed:
            first_spellings.setdefault(spelling, key)
    return tuple(first_spellings.values())


def key_codes(keys: Iterable[str]) -> Codes:
    """FNV-1a of the UTF-8, then MurmurHash3's finaliser, which spreads look-alike names apart.

    Codes are odd, so that a uniform seed times a code is uniform too.
    """
    encoded = [canonical(key).encode(errors="surrogatepass") for key in keys]
    lengths = np.fromiter(map(len, encoded), dtype=np.int64, count=len(encoded))
    text = np.frombuffer(b"".join(encoded), dtype=np.uint8)
    starts = np.cumsum(lengths) - lengths
    codes = np.full(len(encoded), _FNV_START)
    unfinished = np.arange(len(encoded))
    for index in range(lengths.max(initial=0)):
        unfinished = unfinished[lengths[unfinished] > index]
        codes[unfinished] = (codes[unfinished] ^ text[starts[unfinished] + index]) * _FNV_PRIME
    for mixer in _MIXERS:
        codes = (codes ^ (codes >> _SHIFT)) * mixer
    return (codes ^ (codes >> _SHIFT)) | np.uint64(1)

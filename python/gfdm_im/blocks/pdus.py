"""PDUs: pairs of a metadata dictionary and a vector."""

import struct
from typing import Any

import numpy as np
import pmt

# PMT's serialised form moves a vector's bytes at once, where its Python API takes them one by one.
_U8_VECTOR = struct.Struct(">BBIBB")
_MAKERS = {
    str: pmt.intern,
    int: pmt.from_long,
    float: pmt.from_double,
    tuple: lambda v: pmt.init_f64vector(len(v), v),
}


def make_metadata(fields: dict[str, Any]) -> Any:
    """Values are str, int, float, tuples of floats, or already PMTs. None is left out."""
    metadata = pmt.PMT_NIL
    for name, value in fields.items():
        if value is None:
            continue
        value = value.item() if isinstance(value, np.generic) else value
        maker = _MAKERS.get(type(value))
        metadata = pmt.acons(pmt.intern(name), maker(value) if maker else value, metadata)
    return metadata


def make_pdu(payload: bytes, metadata: Any = pmt.PMT_NIL) -> Any:
    header = _U8_VECTOR.pack(0x0A, 0, len(payload), 1, 0)
    return pmt.cons(metadata, pmt.deserialize_str(header + payload))


def complex_vector(values: Any) -> Any:
    return pmt.init_c32vector(np.size(values), np.ravel(values).tolist())


def payload_of(pdu: Any) -> bytes:
    vector = pmt.cdr(pdu) if pmt.is_pair(pdu) else pdu
    if not pmt.is_u8vector(vector):
        raise TypeError("a PDU must be a pair of metadata and a u8vector of bytes")
    return pmt.serialize_str(vector)[_U8_VECTOR.size :]


def field_of(pdu: Any, name: str) -> Any:
    """A value of the metadata as a Python object, or None."""
    if not pmt.is_pair(pdu) or not pmt.is_dict(pmt.car(pdu)):
        return None
    return pmt.to_python(pmt.dict_ref(pmt.car(pdu), pmt.intern(name), pmt.PMT_NIL))

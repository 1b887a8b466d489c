"""SEG-Y files put together byte by byte, with none of the code under test."""

import struct

import numpy as np


def put(block, **fields):
    """Each keyword is a struct code and a byte position from 1, such as h3221=60."""
    for key, value in fields.items():
        struct.pack_into(">" + key[0], block, int(key[1:]) - 1, value)
    return bytes(block)


def file_header(count, interval_us=4000, text="C 1 A TEST", encoding="cp037", **fields):
    block = bytearray(text.ljust(3200).encode(encoding) + bytes(400))
    return put(block, **{"H3217": interval_us, "H3221": count, "h3225": 5, "B3501": 1} | fields)


def trace(samples, interval_us=4000, extra=b"", **fields):
    header = put(bytearray(240), **{"H115": len(samples) % 65536, "H117": interval_us} | fields)
    return header + extra + np.asarray(samples, ">f4").tobytes()


def extension(**fields):
    return put(bytearray(232) + b"SEG00001", **fields)


def ramps(traces, count):
    return (np.arange(traces)[:, None] * 1000 + np.arange(count) + 0.5).astype(np.float32)


def segy(samples, **fields):
    return file_header(samples.shape[1]) + b"".join(trace(row, **fields) for row in samples)

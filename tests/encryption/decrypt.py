"""Decrypts an archive with only the `age` tool, `cryptography` and the specification.

usage: decrypt.py IDENTITY ARCHIVE

Opens every message, and prints the data sections. They must use method 0, `store`.
"""

import io
import subprocess
import sys
import zlib

from cryptography.cobblestone import Cobblestone256Decryptor

MARKER = b"\xf9\xc1\x8e"
END, KEY, SEALED_BLOCK, SEALED = 3, 4, 5, 6
DATA, FRONT = 0, 1


def number(stream):
    """1.2"""
    byte = stream.read(1)[0]
    return byte if byte < 128 else byte - 128 + 128 * number(stream)


def as_number(value):
    return bytes([value]) if value < 128 else bytes([value % 128 + 128]) + as_number(value // 128)


def frames(stream):
    """2.1 to 2.4: each frame's kind, position and body."""
    assert stream.read(6) == b"\xb7PLT\x01\xfe"
    while stream.read(3) == MARKER:
        kind, position = stream.read(1)[0], number(stream)
        stream.read(0 if position == 6 else 4)
        length = number(stream)
        stream.read(8)
        yield kind, position, io.BytesIO(stream.read(length).replace(MARKER + b"\0", MARKER))


def section(stream):
    """3.1: the checksum and the stored length of a section without filters."""
    coding, length = number(stream), number(stream) + 1
    checksum = int.from_bytes(stream.read(4), "little")
    return checksum, number(stream) if coding else length


def main(identity_file, archive):
    def decrypt(message, part, block, position):
        """14.3"""
        context = run + bytes([part]) + as_number(block) + as_number(position)
        decryptor = Cobblestone256Decryptor(key, context)
        return decryptor.update(message) + decryptor.finalize()

    sealed_frames, end = 0, None
    for kind, position, body in frames(open(archive, "rb")):
        if kind == KEY:
            run = body.read(16)
            key = subprocess.check_output(["age", "-d", "-i", identity_file], input=body.read())
        elif kind == SEALED_BLOCK:
            assert body.read(16) == run
            block = number(body)
            front = io.BytesIO(decrypt(body.read(number(body)), FRONT, block, position))
            data = decrypt(body.read(), DATA, block, 0)
            front.read(section(front)[1])
            assert section(front) == (zlib.crc32(data), len(data)) and not front.read()
            sys.stdout.buffer.write(data)
        elif kind == SEALED:
            assert body.read(16) == run
            inner_kind = body.read(1)[0]
            plain = io.BytesIO(decrypt(body.read(), inner_kind, 0, position))
            if inner_kind == END:
                assert number(plain) == sealed_frames
                end = position
        elif kind == END:
            assert [number(body) for _ in range(4)] == [0, 0, 0, end]
        sealed_frames += kind in (SEALED_BLOCK, SEALED)


main(*sys.argv[1:])

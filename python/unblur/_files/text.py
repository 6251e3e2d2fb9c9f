"""Bytes as text, for tables and captions, which seldom state their encoding."""


def decoded(data: bytes) -> str:
    """By a byte-order mark, as UTF-8, or as Windows and older programs write. Latin-1 takes any bytes."""
    from bs4 import UnicodeDammit

    text = data and UnicodeDammit(data, user_encodings=["utf-8", "cp1252", "latin-1"]).unicode_markup
    return (text or "").rstrip("\0")

"""Messages name options as a command takes them. For a Python caller they are reworded here."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager

# In the environment, so that a command's kernels and workers inherit it.
_SWITCH = "SLEEPBENCH_COMMAND"
_VALUE = r"([^\s;]*[^\s;,.])"
_IN_PYTHON = (
    (r"--same-clock", 'SyncParams(clock="same")'),
    (r"--trust-stamps", 'SyncParams(clock="stamps")'),
    (r"--offset SECONDS", "SyncParams(offset_s=SECONDS)"),
    (rf"as in -p read\.(\w+)={_VALUE}", r'as in ReadParams(\1="\2")'),
    (rf"(?<!\S)-p read\.(\w+)={_VALUE}", r'read.\1, as in ReadParams(\1="\2")'),
    (rf"(?<!\S)-p ([a-z_]+\.\w+)={_VALUE}", r'Settings().changed({"\1": "\2"})'),
    (r"\}\) Settings\(\)\.changed\(\{", ", "),  # options that belong together
    (r'"HZ"', "HZ"),
    (rf"--stages {_VALUE}", r'ReadParams(stages="\1")'),
    (r"--channel ROLE=LABEL", "channels={ROLE: LABEL}"),
    (r"(?<!\S)--(subject|night)\b", r"\1="),
    (r"`sleepbench info`", "sleepbench.read(path)"),
)


def for_the_caller(message: str) -> str:
    if os.environ.get(_SWITCH):
        return message
    for pattern, replacement in _IN_PYTHON:
        message = re.sub(pattern, replacement, message)
    return message


@contextmanager
def as_command(is_command: bool = True) -> Iterator[None]:
    before = os.environ.get(_SWITCH, "")
    os.environ[_SWITCH] = "1" * is_command
    try:
        yield
    finally:
        os.environ[_SWITCH] = before

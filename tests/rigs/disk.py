"""Faults of a disk, after SQLite's own tests: fail each call in turn, cut the power, damage each file.

A power cut keeps only what POSIX promises: a file's bytes as of its last fsync, and a folder's names as of
the folder's. The calls of this thread are watched, and the files are real.
"""

import errno
import io
import os
import random
import sys
from contextlib import ExitStack, contextmanager
from itertools import count
from pathlib import Path
from unittest import mock

_CALLS = {"open", "write", "flush", "truncate", "fsync", "replace", "rename", "unlink", "mkdir"}


@contextmanager
def before_each_call(hook):
    """Call `hook` before each call that touches a file. If it raises, so does that call."""

    def watch(_frame, event, function):
        if event == "c_call" and function.__name__ in _CALLS:
            owner = function.__self__
            if isinstance(owner, io.FileIO | io.BufferedWriter) or function.__module__ in (
                "posix",
                "io",
                "_io",
            ):
                hook()

    sys.setprofile(watch)
    try:
        yield
    finally:
        sys.setprofile(None)


@contextmanager
def failing_call(number, code=errno.ENOSPC):
    """Fail the call of that number. Gives a list, which is empty afterwards if there were fewer calls."""
    calls, failed = count(), []

    def fail():
        if next(calls) == number:
            failed.append(number)
            raise OSError(code, os.strerror(code))

    with before_each_call(fail):
        yield failed


class PowerCuts:
    """What a cut would leave of `root` at each call. What it holds at the start counts as synced."""

    def __init__(self, root):
        self.during = []
        """Each is a tree: a dict of names to bytes or trees."""
        self.after = []
        self._root, self._synced, self._stack = Path(root), {}, ExitStack()

    def __enter__(self):
        for path in [self._root, *self._root.rglob("*")]:
            self._sync(path)
        real = os.fsync

        def fsync(descriptor):
            real(descriptor)
            watcher = sys.getprofile()
            sys.setprofile(None)
            self._sync(Path(os.readlink(f"/proc/self/fd/{descriptor}")))
            sys.setprofile(watcher)

        self._stack.enter_context(mock.patch.object(os, "fsync", fsync))
        self._watching = before_each_call(lambda: self._note(self.during))
        self._watching.__enter__()
        return self

    def __exit__(self, *error):
        self._watching.__exit__(*error)
        self._note(self.after)
        self._stack.close()

    def _inode(self, path):
        # Held open, so that no later file gets the same number.
        if (inode := path.stat().st_ino) not in self._synced:
            self._stack.callback(os.close, os.open(path, os.O_RDONLY))
            self._synced[inode] = {} if path.is_dir() else b""
        return inode

    def _sync(self, path):
        names = {each.name: self._inode(each) for each in path.iterdir()} if path.is_dir() else None
        self._synced[self._inode(path)] = path.read_bytes() if names is None else names

    def _note(self, trees):
        """Only what was synced; new names with only the bytes that were synced; and everything, as a kill."""
        for tree in (
            self._only_synced(self._inode(self._root)),
            _tree(self._root, lambda path: self._synced[self._inode(path)]),
            _tree(self._root, Path.read_bytes),
        ):
            if tree not in trees:
                trees.append(tree)

    def _only_synced(self, inode):
        content = self._synced[inode]
        return (
            content if isinstance(content, bytes) else {n: self._only_synced(i) for n, i in content.items()}
        )


def _tree(folder, read):
    return {path.name: _tree(path, read) if path.is_dir() else read(path) for path in folder.iterdir()}


def restore(tree, folder):
    folder.mkdir(parents=True)
    for name, content in tree.items():
        if isinstance(content, bytes):
            (folder / name).write_bytes(content)
        else:
            restore(content, folder / name)
    return folder


def copy(source, target):
    return restore(_tree(source, Path.read_bytes), target)


def damaged(data, n_flips=4, seed=0):
    """`data` emptied, cut, zeroed, overwritten, and with single bits flipped."""
    rng, half = random.Random(seed), len(data) // 2
    yield from (b"", data[:half], data[:-2], bytes(len(data)), data[:half].ljust(len(data), b"\0"))
    yield rng.randbytes(len(data))
    for _ in range(n_flips):
        flipped = bytearray(data)
        flipped[rng.randrange(len(data))] ^= 1 << rng.randrange(8)
        yield bytes(flipped)

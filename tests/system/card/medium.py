"""One folder on a card, under Linux's cache: what a power cut may leave of it.

Only a sync makes anything certain. Of the writes since, each sector is kept, dropped or filled
with noise, in any order; and each truncation, new name, renaming and deletion is kept or dropped.
A write harms no byte outside itself, which SQLite assumes too. The writes that a failed sync was
to cover stay in the cache, but no later sync writes them.
"""

SECTOR = 512
PAGE = 4096


def put(content, offset, data):
    content.extend(bytes(max(offset - len(content), 0)))
    content[offset:offset + len(data)] = data


def resize(content, size):
    content[size:] = b""
    put(content, size, b"")


def pieces(offset, data, size):
    """Cuts a write at the multiples of that size."""
    edges = [0, *range(size - offset % size, len(data), size), len(data)]
    return [(offset + start, data[start:end]) for start, end in zip(edges, edges[1:])]


class File:
    def __init__(self, content=b""):
        self.cached, self.durable = bytearray(content), bytearray(content)
        self.unsynced = []  # (offset, bytes), or (size, None) for a truncation

    def write(self, offset, data):
        put(self.cached, offset, data)
        self.unsynced.append((offset, data))

    def truncate(self, size):
        resize(self.cached, size)
        self.unsynced.append((size, None))

    def sync(self):
        for offset, data in self.unsynced:
            if data is None:
                resize(self.durable, offset)
            else:
                start, end = offset // PAGE * PAGE, -(-(offset + len(data)) // PAGE) * PAGE
                put(self.durable, start, self.cached[start:end])
        resize(self.durable, len(self.cached))
        self.unsynced = []

    def land_some(self, draw):
        """Puts some of what is unsynced on the card, and forgets the rest of the writes."""
        kept, torn = draw.choice([0, 0.1, 0.5, 0.9, 0.99, 1]), draw.choice([0, 0, 0.02, 0.3])
        size = draw.choice([SECTOR, PAGE])
        changes = [piece for offset, data in self.unsynced
                   for piece in (pieces(offset, data, size) if data else [(offset, None)])]
        if draw.random() < 0.7:
            draw.shuffle(changes)
        for offset, data in changes:
            if draw.random() >= kept:
                continue
            if data is None:
                resize(self.durable, offset)
            else:
                put(self.durable, offset,
                    draw.randbytes(len(data)) if draw.random() < torn else data)
        self.unsynced = [change for change in self.unsynced if change[1] is None]


class Medium:
    """Starts with these files by name. Unless `synced`, they have only just been copied in."""

    def __init__(self, files, draw, synced=True):
        self.draw = draw
        self.cached = {name: File(content) for name, content in files.items() if synced}
        self.durable = dict(self.cached)
        self.unsynced = []  # each gives names their new files, or None
        for name in files.keys() - self.cached.keys():
            self.file(name).write(0, files[name])
        self.unsynced.sort(key=list)

    def name(self, change):
        self.cached.update(change)
        self.unsynced.append(change)

    def file(self, name):
        if not self.cached.get(name):
            self.name({name: File()})
        return self.cached[name]

    def play(self, entry):
        match entry.call, entry.name:
            case "sync", ".":
                self.durable, self.unsynced = dict(self.cached), []
            case "failed-sync", ".":
                pass
            case "sync", name:
                self.file(name).sync()
            case "failed-sync", name:
                self.file(name).land_some(self.draw)
            case "write", name:
                self.file(name).write(entry.number, entry.data)
            case "truncate", name:
                self.file(name).truncate(entry.number)
            case "content", name:
                self.file(name).truncate(0)
                self.file(name).write(0, entry.data)
            case "unlink", name:
                self.name({name: None})
            case "rename", name:
                self.name({entry.data.decode(): self.file(name), name: None})

    def cut_power(self):
        """Gives the files that are left, by name."""
        for change in self.unsynced:
            if self.draw.random() < 0.5:
                self.durable.update(change)
        left = {name: file for name, file in sorted(self.durable.items()) if file}
        for file in left.values():
            file.land_some(self.draw)
        return {name: bytes(file.durable) for name, file in left.items()}

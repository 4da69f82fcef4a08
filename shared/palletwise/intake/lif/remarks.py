"""What there is to say about a file, said once for all the ids that it concerns."""

from collections import defaultdict

from palletwise.runtime.words import some


class Remarks:
    def __init__(self) -> None:
        self._ids: dict[tuple[str, str], dict[str, None]] = defaultdict(dict)

    def add(self, sentence: str, noun: str, name: str) -> None:
        """The sentence has no full stop, as the ids follow it."""
        self._ids[sentence, noun][name] = None

    def sentences(self) -> list[str]:
        return [
            f"{sentence} ({noun}{'s' * (len(names) > 1)} {some(names, 3)})."
            for (sentence, noun), names in self._ids.items()
        ]


class Findings:
    """A file with anything `unsupported` is refused. What is `ignored` gets a note."""

    def __init__(self) -> None:
        self.unsupported, self.ignored = Remarks(), Remarks()

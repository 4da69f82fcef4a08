"""Reading a million rows of stock, beside the bare parser that the reader stands on."""

import csv
import json
import random
import resource
import subprocess
import sys
import tempfile
import zipfile
from collections.abc import Iterator
from datetime import datetime, timedelta
from pathlib import Path

from benchmarks.harness import Result

ROWS = 1_000_000
RUNS = 3  # in turns, of which the quickest counts
HEADER = "Storage Unit", "Material", "Storage Bin", "Height (m)", "Weight kg", "SLED/BBD", "GR date"


def stock() -> Iterator[tuple[str, str, str, float, float, datetime, datetime]]:
    """Each row has a pallet, a slot and a time of its own."""
    rng, start = random.Random(1), datetime(2026, 1, 1)
    days = [start + timedelta(days=n) for n in range(900)]
    for i in range(ROWS):
        yield (
            f"{340123450000000000 + i:020}",
            f"{rng.randrange(20_000):018}",
            f"{i // 10_000:02}-{i // 10 % 1_000:03}-{i % 10}",
            round(rng.uniform(0.5, 2.4), 2),
            round(rng.uniform(50, 990), 1),
            rng.choice(days),
            start + timedelta(seconds=17 * i),
        )


def write_csv(path: Path) -> None:
    """As a German SAP writes it."""
    with path.open("w") as file:
        print(*HEADER, sep=";", file=file)
        for *names, height, weight, day, time in stock():
            figures = f"{height};{weight}".replace(".", ",")
            file.write(f"{';'.join(names)};{figures};{day:%d.%m.%Y};{time:%d.%m.%Y %H:%M:%S}\n")


def write_xlsx(path: Path) -> None:
    """A small workbook with the rows put in by hand, which is ten times as quick as XlsxWriter."""
    from xlsxwriter import Workbook

    with Workbook(small := path.with_name("small.xlsx"), {"default_date_format": "d/m/yy"}) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, HEADER)
        sheet.write(1, 0, datetime(2026, 1, 1))  # so that style 1 is a date's
    epoch, day = datetime(1899, 12, 30), timedelta(days=1)
    with (
        zipfile.ZipFile(small) as source,
        zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as target,
    ):
        for name in source.namelist():
            before, end, _ = source.read(name).partition(b"</row>")
            with target.open(name, "w") as part:
                part.write(before + end)
                for row in stock() if end else ():
                    cells = [f'<c t="inlineStr"><is><t>{c}</t></is></c>' for c in row[:3]]
                    cells += [f"<c><v>{c}</v></c>" for c in row[3:5]]
                    cells += [f'<c s="1"><v>{(c - epoch) / day}</v></c>' for c in row[5:]]
                    part.write(f"<row>{''.join(cells)}</row>".encode())
                part.write(b"</sheetData></worksheet>" if end else b"")


def read(path: Path, how: str) -> int:
    if how == "reader":
        from palletwise.intake.master import Master
        from palletwise.intake.racks import read_stock
        from palletwise.tables.reader import Reader

        return len(read_stock(Master.read(Reader()), path))
    if path.suffix == ".csv":
        with path.open(newline="") as file:
            return len(list(csv.reader(file, delimiter=";"))) - 1
    from python_calamine import CalamineWorkbook

    return len(CalamineWorkbook.from_path(path).get_sheet_by_index(0).to_python()) - 1


def measured(
    path: Path, how: str, module: str = __name__, count: int = ROWS
) -> tuple[float, float]:
    """CPU seconds and peak megabytes of a module's `read`, in a new process."""
    command = [sys.executable, "-m", module, path, how]
    found, seconds, megabytes = json.loads(subprocess.check_output(command))
    assert found == count, (found, count)
    return seconds, megabytes


def run() -> list[Result]:
    results = []
    with tempfile.TemporaryDirectory() as folder:
        for name, write, bare in (("csv", write_csv, "csv"), ("xlsx", write_xlsx, "calamine")):
            write(path := Path(folder) / f"stock.{name}")
            runs = [(measured(path, "reader"), measured(path, "bare")) for _ in range(RUNS)]
            (seconds, megabytes), (bare_s, bare_mb) = map(min, zip(*runs, strict=True))
            results.append(
                Result(
                    f"A million rows of 7 columns, {name}",
                    f"{seconds:.1f} s CPU, {megabytes:.0f} MB",
                    f"{bare} alone {bare_s:.1f} s, {bare_mb:.0f} MB",
                    "20 s, 1 GB",
                    seconds < 20 and megabytes < 1_000,
                )
            )
    ratio = seconds / bare_s
    return [*results, Result("  beside its bare parser", f"{ratio:.2f}x", "", "1.5x", ratio <= 1.5)]


def report(count: int) -> None:
    # A workbook is unpacked by a child, which has ended before the rows are parsed.
    used = [resource.getrusage(who) for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN)]
    cpu_s = sum(usage.ru_utime + usage.ru_stime for usage in used)
    print(json.dumps([count, cpu_s, max(usage.ru_maxrss for usage in used) / 1_000]))


if __name__ == "__main__":
    report(read(Path(sys.argv[1]), sys.argv[2]))

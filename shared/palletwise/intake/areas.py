"""An area study, with the articles that it names."""

from palletwise.api.design.v1 import areas_pb2 as pb
from palletwise.intake import forms
from palletwise.intake.area_defaults import built_in
from palletwise.intake.study_file import Beside, StudyFile
from palletwise.tables.options import bad_file
from palletwise.tables.reader import Reader
from palletwise.tables.sources import Source


def read(reader: Reader, source: Source, beside: Beside) -> StudyFile[pb.AreaStudy]:
    file = StudyFile(reader, source, pb.AreaStudy, beside, ["articles"])
    if named := file.named.get("articles"):
        working_time = (
            max(getattr(file.study.operation, name), 0) or getattr(built_in().operation, name)
            for name in ("shifts", "hours_per_shift", "days_per_year")
        )
        table = file.tables["articles"] = reader.read(named, forms.articles(*working_time))
        if not len(table):
            raise bad_file(f"{table.source}: has no articles")
        if not any(table["moves_per_hour"]) and not any(table["lines_per_hour"]):
            reader.note(table, "It has neither moves nor order lines, so only space counts.")
        for row in table.rows():
            file.study.articles.add(**row)
    return file

"""Workbooks, each written by a library that has nothing in common with our reader."""

import io
from datetime import date

import xlsxwriter
import xlwt
from odf import opendocument, table, text


def xlsx(**tabs):
    file = io.BytesIO()
    options = {"default_date_format": "yyyy-mm-dd", "strings_to_formulas": False}
    with xlsxwriter.Workbook(file, options) as book:
        for name, rows in tabs.items():
            sheet = book.add_worksheet(name)
            for number, row in enumerate(rows):
                sheet.write_row(number, 0, row)
    return file.getvalue()


def xls(**tabs):
    book, dated = xlwt.Workbook(), xlwt.easyxf(num_format_str="yyyy-mm-dd")
    for name, rows in tabs.items():
        sheet = book.add_sheet(name)
        for number, row in enumerate(rows):
            for position, cell in enumerate(row):
                sheet.write(number, position, cell, *[dated] * isinstance(cell, date))
    book.save(file := io.BytesIO())
    return file.getvalue()


def ods(repeat=1, **tabs):
    book = opendocument.OpenDocumentSpreadsheet()
    for name, rows in tabs.items():
        book.spreadsheet.addElement(sheet := table.Table(name=name))
        for row in rows:
            sheet.addElement(line := table.TableRow(numberrowsrepeated=repeat))
            for cell in row:
                line.addElement(element := _ods_cell(cell))
                element.setAttribute("numbercolumnsrepeated", min(repeat, 1_000))
    book.save(file := io.BytesIO())
    return file.getvalue()


def _ods_cell(cell):
    if isinstance(cell, date):
        return table.TableCell(valuetype="date", datevalue=cell.isoformat())
    if not isinstance(cell, str):
        return table.TableCell(valuetype="float", value=cell)
    if not cell:
        return table.TableCell()
    element = table.TableCell(valuetype="string")
    element.addElement(text.P(text=cell))
    return element

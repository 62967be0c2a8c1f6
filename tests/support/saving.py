"""The ways in which editors and spreadsheets save a file."""

import openpyxl

# Each turns the text of a file into its bytes, and should change nothing that is read from it.
SAVED = {
    "BOM": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "CRLF": lambda text: text.replace("\n", "\r\n").encode(),
    "CR": lambda text: text.replace("\n", "\r").encode(),
    "tabs": lambda text: text.replace(" ", "\t").encode(),
    "no-break spaces": lambda text: text.replace(" ", "\u00a0\u200b").encode(),
    "empty rows": lambda text: text.replace("\n", "\n\n").encode(),
}


def workbook(path, **sheets):
    """Write a workbook with a sheet of rows for each keyword, and return its path."""
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path

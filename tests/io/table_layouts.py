"""Writes a known table in random layouts, as reports print tables and as spreadsheets save them."""

import csv
import io
from dataclasses import dataclass
from itertools import groupby

import openpyxl
import xlwt

TITLES = (
    "表3-2 计算参数",
    "Table 4. Input, from Wang (2018)",
    "某核电厂二期工程 2024年5月",
    "附表1（据 GB 18306-2015）",
)
FOOTERS = ("Source: field survey", "日期：2024-05-01", "资料来源：中国地震局", "# end")


def _digits(value):
    return float(f"{value:.12g}") if isinstance(value, float) and value % 1 else value and int(value)


def _parts(angle):
    minutes, seconds = divmod(round(angle * 3600, 6), 60)
    return int(minutes // 60), int(minutes % 60), _digits(seconds)


MARKED_ANGLES = (
    "{0}°{1}′{2}″", "{0}°{1:02}'{2}\"", "{0}°{1}′{2}〃{side}", "{side}{0}°{1}′{2}″", "{0}度{1}分{2}秒",
    "{0} {1} {2}", "{0}:{1}:{2}", "{0}°{1}′{2}", "{0}º{1}’{2}”",
    "{0}-{1}-{2}", "{0}d{1}m{2}s", "{0}° {1}′ {2}″ {side}",
)  # fmt: skip


@dataclass
class Column:
    group: str
    heading: str
    # The text of the header's last row: a unit, or a part of an angle.
    below: str
    cells: list


class Writer:
    """`is_ordinary` is False if the layout leaves a doubt, so that the table may be refused."""

    def __init__(self, kind, random):
        self.random, self.is_ordinary = random, True
        self.above, self.under = [], []
        self.has_groups = random.random() < 0.4
        self.has_unit_row = random.random() < 0.25
        runs = [list(run) for _, run in groupby(kind.fields, lambda each: each.group or object())]
        if random.random() < 0.3:
            random.shuffle(runs)
        self.columns = [column for run in runs for column in self._run(run)]
        if random.random() < 0.2:
            self.columns.insert(0, Column("", "序号", "", list(range(1, len(self.columns[0].cells) + 1))))
        if random.random() < 0.2:
            self.columns.append(Column("", "备注", "", ["实测", *[""] * (len(self.columns[0].cells) - 1)]))

    def _in_title(self, text):
        self.is_ordinary = False
        self.random.choice((self.above, self.under)).append(text)

    def _run(self, fields):
        random, group = self.random, fields[0].group if self.has_groups else ""
        if fields[0].sides:
            form = random.choice(("decimal", "decimal", "marked", "columns", "packed", "title", "letter"))
            return [column for each in fields for column in self._angle(each, form, group)]
        if group and len({each.units for each in fields}) == 1 and random.random() < 0.7:
            unit, factor = random.choice(fields[0].units)
            return [self._column(each, f"{group}（{unit}）" if unit else group, factor) for each in fields]
        return [self._with_unit(each, group) for each in fields]

    def _column(self, field, group, factor, pattern="{}", below="", suffix=""):
        heading = self.random.choice(field.headings[1:] if factor != 1 or pattern != "{}" else field.headings)
        cells = [each if isinstance(each, str) else _digits(each * factor) for each in field.values]
        cells = [f"{each}{suffix}" if suffix and each != "" else each for each in cells]
        return Column(group, pattern.format(heading), below, cells)

    def _with_unit(self, field, group):
        random = self.random
        unit, factor = random.choice(field.units)
        if not unit:
            return self._column(field, group, 1)
        is_scale = "10" in unit
        place = random.choice(("heading",) * 5 + ("cell", "title"))
        if place == "title" and factor != 1:
            self._in_title(
                random.choice(("单位：{}", "注：表中数值单位为{}", "数据表（{}）", "Note: values in {}")).format(unit)
            )
            return self._column(field, group, factor)
        if place == "cell" and not is_scale:
            return self._column(field, group, factor, suffix=unit if unit in "%‰°" else f" {unit}")
        if self.has_unit_row:
            return self._column(field, group, factor, "{0}", random.choice(("{}", "({})")).format(unit))
        pattern = random.choice(("{{}}({})", "{{}}（{}）", "{{}} [{}]", "{{}}/{}", "{{}}\n({})", "{{}}/({})"))
        return self._column(field, group, factor, pattern.format(unit))

    def _angle(self, field, form, group):
        random, heading = self.random, self.random.choice(field.headings)
        parts = [_parts(each) for each in field.values]
        if form == "decimal":
            return [
                Column(
                    group,
                    heading + random.choice(("", "(°)", "/°", "（度）", f"(°{field.sides[0]})")),
                    "",
                    list(field.values),
                )
            ]
        if form == "letter":
            return [Column(group, heading, "", [f"{each}°{field.sides[0]}" for each in field.values])]
        if form == "marked":
            pattern = random.choice(MARKED_ANGLES)
            return [Column(group, heading, "", [pattern.format(*each, side=field.sides[0]) for each in parts])]
        if form == "columns":
            words = random.choice(("度分秒", "°′″", ("deg", "min", "sec")))
            is_flat = random.random() < 0.3
            return [
                Column(
                    group,
                    f"{heading}({word})" if is_flat else heading,
                    "" if is_flat else word,
                    [each[at] for each in parts],
                )
                for at, word in enumerate(words)
            ]
        packed = [_digits(degrees + minutes / 100 + seconds / 1e4) for degrees, minutes, seconds in parts]
        if form == "title":
            self._in_title(random.choice(("注：坐标格式为度.分秒", "Coordinates as DD.MMSS")))
            return [Column(group, heading, "", packed)]
        if random.random() < 0.5:
            return [Column(group, f"{heading}(DD.MMSS)", "", packed)]
        return [Column(group, f"{heading}(DDMMSS)", "", [_digits(each * 1e4) for each in packed])]

    def _header(self):
        """Its rows, and its merged cells as (top, bottom, left, right)."""
        paths = [(each.group, each.heading, each.below) for each in self.columns]
        levels = [level for level in range(3) if any(path[level] for path in paths)]
        rows, merges = [[""] * len(paths) for _ in levels], []
        is_raised = self.random.random() < 0.7
        for row, level in enumerate(levels):
            start = 0
            for key, run in groupby(paths, lambda path, level=level: path[: level + 1]):
                width = len(list(run))
                top = 0 if level == 1 and not key[0] and is_raised else row
                is_last = level == 1 and not any(path[2] for path in paths[start : start + width])
                if key[-1]:
                    rows[top][start] = key[-1]
                    merges.append((top, len(rows) - 1 if is_last else row, start, start + width - 1))
                start += width
        # Without merged cells, the file does not show where a group heading ends, or that it is not a title.
        groups = [cell for cell in rows[0] if cell]
        if len(rows) > 1 and any("（" in cell for cell in groups) and (not is_raised or groups == rows[0][:1]):
            self.is_ordinary = False
        return rows, [each for each in merges if each[0] != each[1] or each[2] != each[3]]

    def _rows(self):
        random = self.random
        header, merges = self._header()
        above = [[text] for text in [*random.sample(TITLES, random.choice((0, 0, 1, 2))), *self.above]]
        above += [[]] * (bool(above) and random.random() < 0.5)
        body = list(map(list, zip(*(each.cells for each in self.columns), strict=True)))
        if len(body) > 1 and random.random() < 0.2:
            body[1:1] = random.choice(([[]], [[], ["续表3"], *header]))
        under = [[text] for text in [*self.under, *random.sample(FOOTERS, random.choice((0, 0, 1)))]]
        merges = [(top + len(above), bottom + len(above), *sides) for top, bottom, *sides in merges]
        return [*above, *header, *body, *[[]] * random.choice((0, 1)), *under], merges

    def saved(self):
        """The file's suffix and its bytes."""
        random = self.random
        rows, merges = self._rows()
        form = random.choice(("csv", "csv", "xlsx", "xls"))
        if form != "csv":
            return form, workbook(form, rows, merges if random.random() < 0.7 else [])
        delimiter = random.choice(",,;\t")
        if delimiter != "," and random.random() < 0.5:
            rows = [[repr(cell).replace(".", ",") if isinstance(cell, float) else cell for cell in row] for row in rows]
            # With nothing to compare it with, 1,125 could be a thousand and more.
            self.is_ordinary &= any(
                isinstance(each, float) and len(repr(each).partition(".")[2]) != 3
                for column in self.columns
                for each in column.cells
            )
        width = max(map(len, rows)) * random.choice((0, 1))
        text = io.StringIO()
        writer = csv.writer(text, delimiter=delimiter, quoting=random.choice((csv.QUOTE_MINIMAL, csv.QUOTE_ALL)))
        writer.writerows(row + [""] * (width - len(row)) for row in rows)
        return "csv", text.getvalue().encode(random.choice(("utf-8", "utf-8-sig", "gb18030", "gb18030", "utf-16")))


def workbook(form, rows, merges=(), formats=None):
    """`formats` gives number formats by (row, column)."""
    data, formats = io.BytesIO(), formats or {}
    if form == "xlsx":
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append([None if cell == "" else cell for cell in row])
        for top, bottom, left, right in merges:
            book.active.merge_cells(None, top + 1, left + 1, bottom + 1, right + 1)
        for (row, index), number_format in formats.items():
            book.active.cell(row + 1, index + 1).number_format = number_format
    else:
        book = xlwt.Workbook()
        styles = {each: xlwt.easyxf(num_format_str=each) for each in ("General", *formats.values())}
        sheet = book.add_sheet("Sheet1", cell_overwrite_ok=True)
        for merge in merges:
            sheet.merge(*merge)
        for number, row in enumerate(rows):
            for index, cell in enumerate(row):
                if cell != "":
                    sheet.write(number, index, cell, styles[formats.get((number, index), "General")])
    book.save(data)
    return data.getvalue()


def as_csv(rows):
    text = io.StringIO()
    csv.writer(text).writerows(rows)
    return text.getvalue().encode()

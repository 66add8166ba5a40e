#include "sheet.h"

#include "command.h"

#include <ctype.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static void put_text(const struct sheet *sheet, const char *text, bool is_code)
{
    for (const char *c = text; *c; c++) {
        if (sheet->is_markdown && strchr(is_code ? "|" : "|\\`*<[$", *c)) {
            putchar('\\');
        }
        putchar(sheet->is_markdown && *c == '\n' ? ' ' : *c);
    }
}

HWT_PRINTF(2, 0) static void put_formatted(const struct sheet *sheet, const char *format, va_list args)
{
    char *text = NULL;
    const int length = vasprintf(&text, format, args);
    put_text(sheet, must(length < 0 ? NULL : text), false);
    free(text);
}

void sheet_heading(const struct sheet *sheet, const char *format, ...)
{
    va_list args;
    va_start(args, format);
    fputs(sheet->is_markdown ? "\n### " : "\n", stdout);
    put_formatted(sheet, format, args);
    puts(sheet->is_markdown ? "" : ":");
    va_end(args);
}

void sheet_line(const struct sheet *sheet, const char *format, ...)
{
    va_list args;
    va_start(args, format);
    fputs(sheet->is_markdown ? "\n" : "", stdout);
    put_formatted(sheet, format, args);
    putchar('\n');
    va_end(args);
}

void sheet_table(struct sheet *sheet, const struct column *columns)
{
    sheet->columns = columns;
    if (!sheet->is_markdown) {
        return;
    }
    putchar('\n');
    for (const struct column *column = columns; column->title; column++) {
        printf("| %s ", column->title);
    }
    puts("|");
    for (const struct column *column = columns; column->title; column++) {
        fputs("|---", stdout);
    }
    puts("|");
}

void sheet_cell(struct sheet *sheet, const char *text)
{
    const struct column *column = &sheet->columns[sheet->cells++];
    text = text ? text : "";
    if (!sheet->is_markdown) {
        printf("%s%-*s", column == sheet->columns ? "  " : " ", column->width, text);
        return;
    }
    const char *quote = column->is_code && *text ? "`" : "";
    printf("%s| %s", column == sheet->columns ? "" : " ", quote);
    put_text(sheet, text, column->is_code);
    fputs(quote, stdout);
}

void sheet_add(const struct sheet *sheet, const char *format, ...)
{
    va_list args;
    va_start(args, format);
    put_formatted(sheet, format, args);
    va_end(args);
}

void sheet_end_row(struct sheet *sheet)
{
    puts(sheet->is_markdown ? " |" : "");
    sheet->cells = 0;
}

void print_link_item(const char *title)
{
    printf("- [%s](#", title);
    for (const char *c = title; *c; c++) {
        if (isalnum((unsigned char)*c) || strchr(" -_", *c)) {
            putchar(*c == ' ' ? '-' : tolower((unsigned char)*c));
        }
    }
    puts(")");
}

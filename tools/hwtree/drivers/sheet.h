/* Headings, lines and tables on stdout, as aligned text or as Markdown. */
#ifndef HWTREE_SHEET_H
#define HWTREE_SHEET_H

#include <hwtree/app.h>

struct column {
    const char *title; /* only Markdown shows it */
    int width;         /* only text pads to it */
    bool is_code;
};

struct sheet {
    bool is_markdown;
    const struct column *columns; /* of the table under way */
    size_t cells;                 /* begun in the row under way */
};

/* All text is given plain; the sheet escapes it. */
void sheet_heading(const struct sheet *sheet, const char *format, ...) HWT_PRINTF(2, 3);
void sheet_line(const struct sheet *sheet, const char *format, ...) HWT_PRINTF(2, 3);

/* `columns` ends with one that has no title. */
void sheet_table(struct sheet *sheet, const struct column *columns);
void sheet_cell(struct sheet *sheet, const char *text);
/* Continues the last cell of a row. */
void sheet_add(const struct sheet *sheet, const char *format, ...) HWT_PRINTF(2, 3);
void sheet_end_row(struct sheet *sheet);

/* In Markdown: an item of a list, which links to the heading with this title. */
void print_link_item(const char *title);

#endif
